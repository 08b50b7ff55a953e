"""The `evaluate` command."""

from typing import Annotated

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import PERIOD, LineFile, Output, Reading, option
from bufferopt.questions.support.options import Options


def evaluate(
    file: LineFile,
    *,
    period: Annotated[str | None, option(PERIOD, "TIME")] = None,
    output: Output,
    reading: Reading,
    options: Options,
) -> None:
    """What does this line make, and where does it lose output?"""
    request = Request([file], output, reading, options)
    line = request.line()
    request.answer(bo.evaluate, request.table(), line=line, period=period)
