"""The cheapest design for a target, or the best one for a budget."""

import os
from functools import partial

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.optimise.driver import Driver, Scoring
from bufferopt.optimise.effort import Effort
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.oracles import FELL_BACK, choose_oracles
from bufferopt.optimise.reach import require_affordable, require_ceiling_above
from bufferopt.optimise.sampler import stock_parameters
from bufferopt.optimise.sizing import Sizing
from bufferopt.optimise.sketch import sketch, sketch_for_budget
from bufferopt.optimise.space import Space
from bufferopt.results.design import Design, EqualBuffers
from bufferopt.results.evaluation import Evaluation
from bufferopt.running import Progress, Runner
from bufferopt.tables import LineLike, read_line, reading_notes
from bufferopt.units import parse_duration, parse_rate
from evaluator.checks import number, positive, whole
from evaluator.line import LARGEST, MAX_BUFFER
from evaluator.methods import check_settings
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
    effort = Effort.of(study, trials, timeout, sampler)
    with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
        return _design(
            runner,
            line,
            goal,
            effort,
            extras=True,
            step=step,
            verify=verify,
            method=method,
            clock=clock,
            precision=precision,
            seed=seed,
        )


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
) -> Design:
    """For questions that size many lines: shares their runner, and skips the comparisons."""
    return _design(
        runner,
        line,
        Goal(target=positive("target", target)),
        Effort.of(None, None, timeout, None),
        extras=False,
        step=step,
        verify=verify,
        method=method,
        clock=clock,
        precision=precision,
        seed=seed,
    )


def _design(
    runner: Runner,
    line: Line,
    goal: Goal,
    effort: Effort,
    *,
    extras: bool,
    step: int,
    verify: bool,
    method: str | None,
    clock: str,
    precision: float | None,
    seed: int,
) -> Design:
    space = Space(line, whole("step", step, most=MAX_BUFFER))
    check_settings(method, clock, precision, seed)
    if goal.target is not None:
        require_ceiling_above(space, goal.target)
        likely = sketch(space, goal.target)
    else:
        require_affordable(space, goal.budget or 0.0)
        likely = sketch_for_budget(space, goal.budget or 0.0)[0]
    oracles = choose_oracles(
        space, likely.machines, method=method, clock=clock, precision=precision, seed=seed, verify=verify
    )
    sizing = Sizing(oracles.gauges, goal, precision)
    asked = {name: getattr(goal, name) for name in ("target", "budget", "max_wip", "max_lead_time")}
    scoring = Scoring({"cost": "minimize"} if goal.target else {"throughput": "maximize"}, goal, verify)

    with effort.driver(space, runner, scoring, {"question": "size", "clock": clock, **asked}) as driver:
        if effort.stock:
            stock = partial(effort.stock_sampler, seed), stock_parameters(space, likely)
            stopped = driver.attempt(lambda: driver.sample(*stock, oracles.gauges.first))
        else:
            stopped = driver.attempt(lambda: driver.follow(sizing.plan(extras=extras)))
        if sizing.best is None:
            stopped = _salvage(driver, sizing, stopped, extras=extras)
    assert sizing.best is not None

    candidate, figures = sizing.best.candidate, sizing.best.performance
    designed, cost = space.designed_line(candidate), space.cost(candidate)

    def evaluation(of: Line, performance: Performance) -> Evaluation:
        by = oracles.method if performance.throughput_ci95 is None else "simulate"
        return Evaluation.of(of, performance, method=by, clock=clock, seed=seed)

    notes = [*reading_notes(line), *oracles.notes, *runner.notes]
    if driver.fell_back:
        notes.append(FELL_BACK)
    if not figures.converged:
        notes.append(
            "The last simulation did not settle within its limit on events: this line mixes very slowly."
        )
    elif not (sizing.best.passed or stopped):
        notes.append(
            "No design could be shown to meet the goal, which lies at the very edge of what the bounds allow."
        )
    equal = sizing.equal_buffers
    return Design(
        method=oracles.method,
        clock=clock,
        seed=seed,
        time_unit=line.time_unit,
        evaluations=runner.evaluations,
        cache_hits=runner.cache_hits,
        notes=tuple(notes),
        options={
            **asked,
            "step": step,
            "verify": verify,
            "method": method,
            "precision": precision,
            **effort.options,
        },
        line=designed,
        target=goal.target,
        budget=goal.budget,
        cost=cost,
        servers=tuple(choice.servers for choice in candidate.machines),
        buffers=candidate.buffers,
        choices=space.option_names(candidate.machines),
        throughput=figures.throughput,
        throughput_ci95=figures.throughput_ci95,
        wip=figures.wip,
        lead_time=figures.lead_time,
        verified=verify and sizing.best.passed,
        stopped=stopped,
        equal_buffers=equal and EqualBuffers(size=equal[0], cost=equal[1], saving=equal[1] - cost),
        next_percent_cost=sizing.next_percent_cost,
        evaluation=evaluation(designed, figures),
        drawn=line,
        as_drawn=sizing.as_drawn and evaluation(line, sizing.as_drawn),
        study=driver.study,
    )


def _salvage(driver: Driver, sizing: Sizing, stopped: str | None, *, extras: bool) -> str | None:
    """Makes the most of a search that ended without a design. Returns why it ended, if early."""
    if stopped in (None, "trials") and (so_far := sizing.best_of(driver.history)):
        # The limit on trials is on the search. Its design is still levelled and checked.
        stopped = (
            driver.attempt(
                lambda: driver.follow(sizing.finish(so_far.candidate, extras=extras), as_trials=False)
            )
            or stopped
        )
    sizing.best = sizing.best or sizing.best_of(driver.history)
    if sizing.best is None:
        driver.deadline = None
        driver.follow(sizing.guess(), as_trials=False)
    return stopped
