"""The `check` command."""

from bufferopt.cli.asking import Request
from bufferopt.cli.options import LineFile, Output, Reading


def check(file: LineFile, *, output: Output, reading: Reading) -> None:
    """How was each column of this line file read?

    Shows that, what the model leaves out, and the most that the line could make. It computes nothing else,
    and needs no buffer sizes.
    """
    from bufferopt.questions.check import check

    request = Request([file], output, reading)
    line = request.line()
    request.answer(check, request.table(), line=line)
