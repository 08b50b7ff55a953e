"""The `evaluate` command."""

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    LineFile,
    Output,
    Reading,
)
from bufferopt.questions.support.options import Options


def evaluate(file: LineFile, *, output: Output, reading: Reading, options: Options) -> None:
    """What does this line make, and where does it lose output?"""
    request = Request([file], output, reading, options)
    line = request.line()
    savings = request.table()
    request.answer(bo.evaluate, savings, line=line)
