"""The `sweep` command."""

from typing import Annotated

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    RATE,
    LineFile,
    Output,
    Reading,
    option,
)
from bufferopt.questions.support.options import SizingOptions


def sweep(
    file: LineFile,
    *,
    vary: Annotated[
        list[str],
        option(
            "STATION.COLUMN=VALUES, as a list (W2.servers=3,4) or as start:stop:step (W3.mttr=5:15:2). "
            "STATION.STOP.COLUMN is one kind of stop, and the station * is all of them. "
            "Repeat it for a grid.",
            "SPEC",
        ),
    ],
    target: Annotated[
        str | None, option(f"Size the line for this throughput at each point. {RATE}", "RATE")
    ] = None,
    output: Output,
    reading: Reading,
    options: SizingOptions,
) -> None:
    """How does the answer change when doubtful inputs do?

    Evaluates the line at every point of a grid, or with --target sizes it there.
    """
    request = Request([file], output, reading, options)
    line = request.line(needs_mttr=False)
    savings = request.table()
    request.answer(bo.sweep, savings, line=line, vary=vary, target=target)
