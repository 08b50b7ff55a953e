"""The `sweep` command."""

from typing import TYPE_CHECKING, Annotated

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    RATE,
    Computing,
    LineFile,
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


def sweep(
    file: LineFile,
    *,
    vary: Annotated[
        list[str],
        option(
            "STATION.COLUMN=VALUES, as a list (W2.servers=3,4) or as start:stop:step (W3.mttr=5:15:2). "
            "Repeat it for a grid.",
            "SPEC",
        ),
    ],
    target: Annotated[
        str | None, option(f"Size the line for this throughput at each point. {RATE}", "RATE")
    ] = None,
    step: Step = 1,
    no_verify: NoVerify = False,
    output: Output,
    reading: Reading,
    model: Model,
    timeout: Timeout = None,
    computing: Computing,
) -> None:
    """How does the answer change when doubtful inputs do?

    Evaluates the line at every point of a grid, or with --target sizes it there.
    """
    request = Request([file], output, reading, model, computing)
    line = request.line()
    savings = request.table()
    sizing = {"target": target, "step": step, "timeout": timeout}
    request.answer(bo.sweep, savings, line=line, vary=vary, verify=not no_verify, **sizing)
