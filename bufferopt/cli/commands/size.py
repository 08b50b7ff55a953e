"""The `size` command."""

from typing import Annotated

import bufferopt as bo
from bufferopt.cli.asking import Request
from bufferopt.cli.options import PERIOD, RATE, TIME, LineFile, Output, Reading, option
from bufferopt.questions.support.options import SearchOptions


def size(
    file: LineFile,
    *,
    target: Annotated[str | None, option(f"The throughput to make. {RATE}", "RATE")] = None,
    budget: Annotated[float | None, option("The most that machines and buffers may cost.", "COST")] = None,
    max_wip: Annotated[float | None, option("The most work in process, on average.", "PARTS")] = None,
    max_lead_time: Annotated[str | None, option(f"The longest mean lead time. {TIME}", "TIME")] = None,
    confidence: Annotated[
        float | None,
        option(
            "Make the target with this probability, such as 0.9, given the doubt that stops_seen leaves.",
            "P",
            panel="Risk",
        ),
    ] = None,
    period: Annotated[str | None, option(PERIOD, "TIME", panel="Risk")] = None,
    chance: Annotated[
        float | None, option("Make the target in this share of the periods, such as 0.9.", "P", panel="Risk")
    ] = None,
    output: Output,
    reading: Reading,
    options: SearchOptions,
) -> None:
    """Which buffers and machines best meet a target or a budget?

    Finds the cheapest design that makes --target, or the most throughput for --budget. The file's columns set
    the costs and bounds; without them a place costs 1 and the machine counts are fixed.

    --output saves the design as a line file with your own columns. Ctrl-C gives the best design so far.
    """
    request = Request([file], output, reading, options)
    line = request.line()
    savings = request.line_file(output.output, line, lambda design: design.line)
    goal = {"target": target, "budget": budget, "max_wip": max_wip, "max_lead_time": max_lead_time}
    request.answer(bo.size, savings, line=line, **goal, confidence=confidence, period=period, chance=chance)
