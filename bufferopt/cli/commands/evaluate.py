"""The `evaluate` command."""

from typing import TYPE_CHECKING

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    Computing,
    LineFile,
    Model,
    Output,
    Reading,
)

if TYPE_CHECKING:
    pass


def evaluate(file: LineFile, *, output: Output, reading: Reading, model: Model, computing: Computing) -> None:
    """What does this line make, and where does it lose output?"""
    request = Request([file], output, reading, model, computing)
    line = request.line()
    savings = request.table()
    request.answer(bo.evaluate, savings, line=line)
