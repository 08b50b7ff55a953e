"""The cheapest design for a target, or the best one for a budget."""

from dataclasses import asdict, replace
from typing import Unpack

from bufferopt.errors import InputError
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.risk.assessment import Risk
from bufferopt.optimise.risk.doubt import is_doubtful
from bufferopt.questions.support.common import open_runner
from bufferopt.questions.support.designs.designing import as_asked, prepare, search_for
from bufferopt.questions.support.designs.margins import design_with_margin
from bufferopt.questions.support.designs.risks import assessor_for, single_parts_notes, weighed
from bufferopt.questions.support.options import SearchOptions, takes_options
from bufferopt.questions.support.searching import counts_asked
from bufferopt.results.design import Design
from bufferopt.tables import LineLike, read_line
from bufferopt.units import parse_duration, parse_rate
from evaluator.checks import number, positive
from evaluator.line import LARGEST


@takes_options
def size(
    line: LineLike,
    *,
    target: float | str | None = None,
    budget: float | None = None,
    max_wip: float | None = None,
    max_lead_time: float | str | None = None,
    confidence: float | None = None,
    period: float | str | None = None,
    chance: float | None = None,
    **options: Unpack[SearchOptions],
) -> Design:
    """The cheapest buffers, machines and pallets that make ``target``, or the most output for ``budget``.

    With a ``confidence``, such as 0.9, it makes the target with that probability, given the doubt that
    ``stops_seen`` leaves. A ``period``, such as "8h", adds the spread of output over that time, and with a
    ``chance`` the design makes the target in that share of periods.

    A timeout and Ctrl-C return the best design so far. Raises OutOfReachError if no design within the
    bounds will do.
    """
    line = read_line(line)
    if (target is None) == (budget is None):
        raise InputError("give either a target (the throughput to make) or a budget (the cost to spend)")
    goal = Goal(
        target=None if target is None else parse_rate(target, line.time_unit),
        budget=None if budget is None else number("budget", budget, most=LARGEST),
        max_wip=None if max_wip is None else number("max_wip", max_wip),
        max_lead_time=None
        if max_lead_time is None
        else parse_duration(max_lead_time, line.time_unit, "max_lead_time"),
        max_places=counts_asked(options).get("max_places"),
    )
    length = None if period is None else positive("period", parse_duration(period, line.time_unit, "period"))
    risk = Risk(confidence=confidence, period=length, chance=chance)
    risk.check(line, goal.target)
    searching = prepare(line, goal, options)
    with open_runner(options) as runner:
        assessor = assessor_for(runner, searching, risk)
        if risk.needs_margin:
            design = design_with_margin(searching, goal, assessor)
        else:
            design, figures = search_for(runner, searching, goal, extras=True)
            if length or is_doubtful(line):
                design = weighed(design, figures, assessor)
        notes = [*design.notes, *single_parts_notes(design, assessor), *runner.notes]
    return replace(
        design,
        evaluations=runner.evaluations,
        cache_hits=runner.cache_hits,
        notes=tuple(dict.fromkeys(notes)),
        options={
            **design.options,
            **as_asked(goal),
            **asdict(risk),
            "verify": searching.verify,
            "method": options["method"],
            "precision": options["precision"],
        },
    )
