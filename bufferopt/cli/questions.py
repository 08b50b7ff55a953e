"""The commands that answer a question. Their docstrings are their help."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import (
    RATE,
    Computing,
    Effort,
    LineFile,
    Model,
    NoVerify,
    Output,
    Reading,
    Step,
    Timeout,
    option,
)
from bufferopt.errors import InputError

if TYPE_CHECKING:
    from bufferopt.results.frontier import Frontier


def evaluate(file: LineFile, *, output: Output, reading: Reading, model: Model, computing: Computing) -> None:
    """What does this line make, and where does it lose output?"""
    request = Request([file], output, reading, model, computing)
    line = request.line()
    savings = request.table()
    request.answer(bo.evaluate, savings, line=line)


def size(
    file: LineFile,
    *,
    target: Annotated[str | None, option(f"The throughput to make. {RATE}", "RATE")] = None,
    budget: Annotated[float | None, option("The most that machines and buffers may cost.", "COST")] = None,
    max_wip: Annotated[float | None, option("The most work in process, on average.", "PARTS")] = None,
    max_lead_time: Annotated[str | None, option("The longest mean lead time: 12 or 12min.", "TIME")] = None,
    step: Step = 1,
    no_verify: NoVerify = False,
    output: Output,
    reading: Reading,
    model: Model,
    effort: Effort,
    computing: Computing,
) -> None:
    """Which buffers and machines best meet a target or a budget?

    Finds the cheapest design that makes --target, or the most throughput for --budget. The file's columns set
    the costs and bounds; without them a place costs 1 and the machine counts are fixed.

    --output saves the design as a line file with your own columns. Ctrl-C gives the best design so far.
    """
    request = Request([file], output, reading, model, computing)
    line = request.line()
    savings = request.line_file(output.output, line, lambda design: design.line)
    goal = {"target": target, "budget": budget, "max_wip": max_wip, "max_lead_time": max_lead_time}
    request.answer(bo.size, savings, line=line, step=step, verify=not no_verify, **goal, **asdict(effort))


def search(
    file: LineFile,
    *,
    from_: Annotated[
        str | None, option(f"The least throughput of interest. {RATE}", "RATE", "--from")
    ] = None,
    to: Annotated[str | None, option("The most throughput of interest.", "RATE")] = None,
    target: Annotated[str | None, option("Aim a point at this throughput, and mark it.", "RATE")] = None,
    points: Annotated[int, option("About how many designs to give.", "N")] = 40,
    objectives: Annotated[
        str, option("cost,throughput,wip trades work in process too.", "LIST")
    ] = "cost,throughput",
    step: Step = 1,
    no_verify: NoVerify = False,
    save_line: Annotated[
        Path | None,
        option(
            "Save one point as a line file: --pick's, else the cheapest for --target.", "FILE", panel="Output"
        ),
    ] = None,
    pick: Annotated[int | None, option("The number of the point to save.", "N", panel="Output")] = None,
    output: Output,
    reading: Reading,
    model: Model,
    effort: Effort,
    computing: Computing,
) -> None:
    """What does each level of output cost?

    Gives the trade-off between cost and throughput, and shows where another machine beats more buffer.

    To keep a design, run the same command again with --pick and --save-line; the cache makes that quick.
    Ctrl-C gives the frontier so far.
    """
    if pick is not None and (save_line is None or pick < 1):
        raise InputError("--pick takes a point's number, from 1, and needs --save-line FILE to save it in")
    if save_line is not None and pick is None and target is None:
        raise InputError("--save-line needs --pick N or --target RATE to choose the point")

    def chosen(frontier: "Frontier") -> "bo.Line":
        return (frontier.point(pick) if pick else frontier.cheapest(target or "")).line

    request = Request([file], output, reading, model, computing)
    line = request.line()
    savings = [*request.table(), *request.line_file(save_line, line, chosen)]
    scope = {"from_": from_, "to": to, "target": target, "points": points, "objectives": objectives}
    request.answer(bo.search, savings, line=line, step=step, verify=not no_verify, **scope, **asdict(effort))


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


def sensitivity(
    file: LineFile,
    *,
    mtbf_factor: Annotated[float, option("Multiply a station's MTBF by X.", "X")] = 2,
    mttr_factor: Annotated[float, option("Multiply its MTTR by X.", "X")] = 0.5,
    speed_factor: Annotated[float, option("Multiply its speed by X.", "X")] = 1.1,
    places: Annotated[float, option("Add N places to the buffer after it.", "N")] = 25,
    machines: Annotated[int, option("Add N machines to it.", "N")] = 1,
    no_verify: NoVerify = False,
    output: Output,
    reading: Reading,
    model: Model,
    computing: Computing,
) -> None:
    """Which single improvement gains most?

    Tries five changes at every station, one at a time, and ranks them by the throughput gained.
    """
    request = Request([file], output, reading, model, computing)
    line = request.line()
    savings = request.table()
    factors = {"mtbf_factor": mtbf_factor, "mttr_factor": mttr_factor, "speed_factor": speed_factor}
    request.answer(
        bo.sensitivity, savings, line=line, places=places, machines=machines, verify=not no_verify, **factors
    )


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


ALL: tuple[Callable[..., None], ...] = (evaluate, size, search, compare, sensitivity, sweep)
