"""The cheapest design for a target, or the best one for a budget."""

import os

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.optimise.buffers.first_guess import first_guess, guess_for_budget
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.reach import require_affordable, require_ceiling_above
from bufferopt.optimise.sizing import Sizing
from bufferopt.optimise.space import Space
from bufferopt.optimise.study.effort import Effort
from bufferopt.optimise.study.record import Scoring
from bufferopt.optimise.verifying import Checked
from bufferopt.questions.support.common import Settings
from bufferopt.questions.support.searching import Searching
from bufferopt.results.design import Design, EqualBuffers
from bufferopt.results.evaluation import Evaluation
from bufferopt.running import Progress, Runner
from bufferopt.tables import LineLike, read_line
from bufferopt.units import parse_duration, parse_rate
from evaluator.checks import number, positive
from evaluator.line import LARGEST
from evaluator.performance import Performance


def size(
    line: LineLike,
    *,
    target: float | str | None = None,
    budget: float | None = None,
    step: int = 1,
    max_wip: float | None = None,
    max_lead_time: float | str | None = None,
    verify: bool = True,
    study: str | os.PathLike[str] | None = None,
    trials: int | None = None,
    timeout: float | None = None,
    sampler: str | None = None,
    method: str | None = None,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    cache: bool | str | os.PathLike[str] = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Design:
    """The cheapest buffers and machines that make ``target``, or the most output for ``budget``.

    Buffers come in multiples of ``step``. ``timeout`` (seconds) and Ctrl-C return the best design so far.
    Raises OutOfReachError if no design within the bounds will do.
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
    )
    settings, effort = Settings(method, clock, precision, seed), Effort.of(study, trials, timeout, sampler)
    searching = _prepare(Space(line, step), goal, settings, effort, verify=verify)
    with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
        return _design(runner, searching, goal, extras=True)


def size_with(
    runner: Runner,
    line: Line,
    *,
    target: float,
    step: int = 1,
    verify: bool = True,
    timeout: float | None = None,
    method: str | None = None,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    flow: str | None = None,
) -> Design:
    """For questions that size many lines: shares their runner, and skips the comparisons."""
    goal, settings = Goal(target=positive("target", target)), Settings(method, clock, precision, seed, flow)
    searching = _prepare(
        Space(line, step), goal, settings, Effort.of(None, None, timeout, None), verify=verify
    )
    return _design(runner, searching, goal, extras=False)


def _prepare(space: Space, goal: Goal, settings: Settings, effort: Effort, *, verify: bool) -> Searching:
    if goal.target is not None:
        require_ceiling_above(space, goal.target)
        return Searching(space, settings, effort, verify, first_guess(space, goal.target))
    require_affordable(space, goal.budget or 0.0)
    return Searching(space, settings, effort, verify, guess_for_budget(space, goal.budget or 0.0)[0])


def _design(runner: Runner, searching: Searching, goal: Goal, *, extras: bool) -> Design:
    space, settings = searching.space, searching.settings
    sizing = Sizing(searching.estimators, goal, settings.precision)
    asked = {name: getattr(goal, name) for name in ("target", "budget", "max_wip", "max_lead_time")}
    scoring = Scoring(
        {"cost": "minimize"} if goal.target else {"throughput": "maximize"}, goal, searching.verify
    )
    question = {"question": "size", "clock": settings.clock, **asked}
    with searching.effort.driver(space, runner, scoring, question) as driver:
        stopped = searching.run(driver, sizing.plan(extras=extras))
        if sizing.best is None and stopped in (None, "trials") and (so_far := sizing.best_of(driver.history)):
            stopped = driver.conclude(sizing.finish(so_far.candidate, extras=extras)) or stopped
        best = sizing.best or sizing.best_of(driver.history) or driver.insist(sizing.guess(searching.likely))

    def evaluation(line: Line, performance: Performance) -> Evaluation:
        method = searching.method if performance.throughput_ci95 is None else "simulate"
        return Evaluation.of(line, performance, method=method, clock=settings.clock, seed=settings.seed)

    figures, equal = searching.figures(best.candidate, best.performance), sizing.equal_buffers
    return Design(
        **searching.record(runner, driver, _notes(space, goal, best, stopped), asked),
        **figures,
        target=goal.target,
        budget=goal.budget,
        verified=searching.verify and best.passed,
        stopped=stopped,
        equal_buffers=equal and EqualBuffers(size=equal[0], cost=equal[1], saving=equal[1] - figures["cost"]),
        next_percent_cost=sizing.next_percent_cost,
        evaluation=evaluation(figures["line"], best.performance),
        drawn=space.line,
        as_drawn=evaluation(space.line, sizing.as_drawn) if sizing.as_drawn else None,
    )


def _notes(space: Space, goal: Goal, best: Checked, stopped: str | None) -> list[str]:
    if not best.performance.converged:
        return ["The last simulation did not settle within its limit on events: this line mixes very slowly."]
    if not (best.passed or stopped):
        return ["No design could be shown to meet the goal. It lies at the edge of what this line can do."]
    saturated = best.performance.throughput > 0.9999 * space.ceiling(best.candidate.machines)
    if goal.budget and any(best.candidate.buffers) and saturated:
        return ["These machines can make no more than this, so more budget would buy next to nothing."]
    return []
