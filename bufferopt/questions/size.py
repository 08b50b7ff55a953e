"""The cheapest design for a target, or the best one for a budget."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from functools import partial
from typing import Any, Unpack

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.notes import Note
from bufferopt.optimise.driver import Driver
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.reach import require_affordable, require_ceiling_above
from bufferopt.optimise.risk.assessment import Assessor, Risk
from bufferopt.optimise.risk.doubt import is_doubtful
from bufferopt.optimise.sizing import Sizing, likely_design
from bufferopt.optimise.space import Space
from bufferopt.optimise.verifying import Checked
from bufferopt.questions.support.common import Settings, open_runner
from bufferopt.questions.support.notes import unsettled_notes
from bufferopt.questions.support.options import SearchOptions, SizingOptions, declared, takes_options
from bufferopt.questions.support.risks import SizingWithMargin, weighed
from bufferopt.questions.support.searching import Searching, counts_asked, why_stopped
from bufferopt.report.wording import estimate, rate_unit
from bufferopt.results.design import Design, EqualBuffers
from bufferopt.results.evaluation import Evaluation
from bufferopt.results.parts import may_make
from bufferopt.running import Runner
from bufferopt.tables import LineLike, read_line
from bufferopt.units import parse_duration, parse_rate
from evaluator.checks import number, positive
from evaluator.flows import parts_may_matter
from evaluator.line import LARGEST
from evaluator.methods import choose_oracle
from evaluator.performance import Performance

_LEAST_COST = {"cost": "minimize"}
_COARSE = 1e-3
"""The precision of the searches for a margin. Each of their designs is then simulated more finely."""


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
    searching = _prepare(line, goal, options)
    with open_runner(options) as runner:
        assessor = _assessor(runner, searching, risk)
        if risk.needs_margin:
            design = _design_with_margin(searching, goal, assessor)
        else:
            design, figures = _design(runner, searching, goal, extras=True)
            if length or is_doubtful(line):
                design = weighed(design, figures, assessor)
        notes = [*design.notes, *_single_parts_notes(design, assessor), *runner.notes]
    return replace(
        design,
        evaluations=runner.evaluations,
        cache_hits=runner.cache_hits,
        notes=tuple(dict.fromkeys(notes)),
        options={
            **design.options,
            **_asked(goal),
            **asdict(risk),
            "verify": searching.verify,
            "precision": options["precision"],
        },
    )


def size_with(runner: Runner, line: Line, *, target: float, **given: Any) -> Design:
    """For questions that size many lines: shares their runner, and skips the comparisons."""
    options = {name: option.default for name, option in declared(SizingOptions).items()} | given
    goal = Goal(target=positive("target", target), max_places=counts_asked(options).get("max_places"))
    return _design(runner, _prepare(line, goal, options), goal, extras=False)[0]


def _prepare(line: Line, goal: Goal, options: Mapping[str, Any]) -> Searching:
    Settings.of(options)  # a bad option is named before a goal is called out of reach
    space = Space(line, options["step"], counts_asked(options).get("max_buffers"))
    if goal.target is not None:
        require_ceiling_above(space, goal.target)
    else:
        require_affordable(space, goal.budget or 0.0)
    return Searching(space, options, likely_design(space, goal))


def _asked(goal: Goal) -> dict[str, float | None]:
    return {name: getattr(goal, name) for name in ("target", "budget", "max_wip", "max_lead_time")}


def _design(runner: Runner, searching: Searching, goal: Goal, *, extras: bool) -> tuple[Design, Performance]:
    space, settings, effort, asked = searching.space, searching.settings, searching.effort, _asked(goal)
    directions = _LEAST_COST if goal.target else {"throughput": "maximize"}
    with effort.open(space, directions, searching.question("size", asked)) as kept:
        driver = Driver(runner, kept, effort.deadline)
        sizing = Sizing(
            searching.estimators, goal, settings.precision, effort, kept, driver.history, searching.likely
        )
        stopped = why_stopped(driver.attempt(sizing.plan(extras=extras)), sizing.trials)
        best = sizing.best or sizing.best_of(driver.history) or driver.insist(sizing.glance())
        sizing.record(best)

    def evaluation(line: Line, performance: Performance) -> Evaluation:
        method = searching.oracle.method if performance.throughput_ci95 is None else "simulate"
        flow = searching.oracle.flow
        return Evaluation.of(
            line, performance, method=method, flow=flow, clock=settings.clock, seed=settings.seed
        )

    figures, equal = searching.figures(best.candidate, best.performance), sizing.equal_buffers
    design = Design(
        **searching.record(runner, driver, _notes(sizing, best, stopped), asked),
        **figures,
        target=goal.target,
        budget=goal.budget,
        verified=searching.verify and best.passed,
        stopped=stopped,
        lower_bound=sizing.lower_bound,
        equal_buffers=equal and EqualBuffers(size=equal[0], cost=equal[1], saving=equal[1] - figures["cost"]),
        next_percent_cost=sizing.next_percent_cost,
        evaluation=evaluation(figures["line"], best.performance),
        drawn=space.line,
        as_drawn=evaluation(space.line, sizing.as_drawn) if sizing.as_drawn else None,
        study=kept.study,
    )
    return design, best.performance


def _assessor(runner: Runner, searching: Searching, risk: Risk) -> Assessor:
    settings = searching.settings
    if settings.method not in (None, "simulate"):  # which knows no other flow, whatever the design
        settings = replace(settings, flow=searching.oracle.flow)
    return Assessor(
        runner=runner,
        risk=risk,
        choose=partial(choose_oracle, **asdict(settings)),
        verify=searching.verify,
        precision=settings.precision,
        seed=int(settings.seed),
        deadline=searching.effort.deadline,
    )


def _design_with_margin(searching: Searching, goal: Goal, assessor: Assessor) -> Design:
    """Each round is a search of its own, and the user's study gets the trials of the one that won."""
    precision = searching.settings.precision or _COARSE
    coarse = {**searching.options, "verify": False, "study": None, "precision": precision}

    def search(line: Line, aim: Goal, timeout: float | None) -> Design:
        prepared = _prepare(line, aim, coarse | {"timeout": timeout})
        return _design(assessor.runner, prepared, aim, extras=False)[0]

    sizing = SizingWithMargin(searching.space.line, goal, assessor, search)
    if searching.effort.study is None:
        return sizing.design()
    question = searching.question("size", _asked(goal) | asdict(assessor.risk))
    with searching.effort.open(searching.space, _LEAST_COST, question) as kept:
        design = sizing.design()
        with kept.guard():
            kept.rewrite(design.study.trials)
        return replace(design, study=kept.study)


def _single_parts_notes(design: Design, assessor: Assessor) -> list[Note]:
    """A warning where a fluid design has so few places that single parts would miss its target."""
    line, target = design.line.physics(), design.target
    if target is None or design.flow != "fluid" or design.stopped or not parts_may_matter(line):
        return []
    start, advice = (
        "This design takes the parts as a fluid, but has so few places that",
        "Size it with --flow parts.",
    )
    if not assessor.verify:
        return [Note("method", f"{start} single parts may miss the target. {advice}", "flow")]
    try:
        in_parts = replace(assessor, choose=partial(assessor.choose, flow="parts"))
        figures = in_parts.measure(design.line, periods=False).performance
    except (InputError, TimeoutError, KeyboardInterrupt):
        return [Note("method", f"{start} single parts may miss the target. That was not checked.", "flow")]
    if may_make(target, figures.throughput, figures.throughput_ci95):
        return []
    made = f"{estimate(figures.throughput, figures.throughput_ci95)} {rate_unit(design.time_unit)}"
    return [Note("method", f"{start} single parts would make {made}, and miss the target. {advice}", "flow")]


def _notes(sizing: Sizing, best: Checked, stopped: str | None) -> list[Note]:
    space, design = sizing.space, best.candidate
    if sizing.shortfall:
        return [Note("convergence", sizing.shortfall)]
    if not best.performance.converged:
        return unsettled_notes("simulate", [best.performance], space.designed_line(design))
    if not (best.passed or stopped):
        text = "No design could be shown to meet the goal. It lies at the edge of what this line can do."
        return [Note("convergence", text)]
    saturated = best.performance.throughput > 0.9999 * space.ceiling(design.structure)
    if sizing.goal.budget and any(design.buffers) and saturated:
        return [
            Note(
                "scope",
                "These machines can make no more than this, so more budget would buy next to nothing.",
            )
        ]
    return []
