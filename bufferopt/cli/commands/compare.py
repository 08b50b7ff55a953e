"""The `compare` command."""

from typing import Annotated

import typer

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    RATE,
    Output,
    Reading,
    option,
)
from bufferopt.questions.support.options import SizingOptions


def compare(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="LINE...",
            help="Two or more line files, or a workbook with a layout on each sheet. "
            "Repeat --sheet to choose some.",
        ),
    ],
    *,
    target: Annotated[
        str | None, option(f"Size each layout for this throughput, and rank by cost. {RATE}", "RATE")
    ] = None,
    output: Output,
    reading: Reading,
    options: SizingOptions,
) -> None:
    """Which layout is better, as drawn or sized for a target?

    Differences are taken from the first layout. One inside the noise of the simulation is a tie.
    """
    request = Request(files, output, reading, options)
    layouts = request.layouts()
    savings = request.table()
    request.answer(bo.compare, savings, layouts=layouts, target=target)
