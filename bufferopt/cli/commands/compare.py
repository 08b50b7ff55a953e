"""The `compare` command."""

from typing import TYPE_CHECKING, Annotated

import typer

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    RATE,
    Computing,
    Model,
    NoVerify,
    Output,
    Reading,
    Step,
    Timeout,
    option,
)

if TYPE_CHECKING:
    pass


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
    step: Step = 1,
    no_verify: NoVerify = False,
    output: Output,
    reading: Reading,
    model: Model,
    timeout: Timeout = None,
    computing: Computing,
) -> None:
    """Which layout is better, as drawn or sized for a target?

    Differences are taken from the first layout. One inside the noise of the simulation is a tie.
    """
    request = Request(files, output, reading, model, computing)
    layouts = request.layouts()
    savings = request.table()
    sizing = {"target": target, "step": step, "timeout": timeout}
    request.answer(bo.compare, savings, layouts=layouts, verify=not no_verify, **sizing)
