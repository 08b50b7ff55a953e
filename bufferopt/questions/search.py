"""The whole trade-off between cost and throughput."""

import os
from collections.abc import Sequence
from functools import partial

from bufferopt.errors import InputError
from bufferopt.optimise.driver import Driver, Scoring
from bufferopt.optimise.effort import Effort
from bufferopt.optimise.frontier import Tracing, most_machines, thinned, undominated
from bufferopt.optimise.oracles import FELL_BACK, choose_oracles
from bufferopt.optimise.reach import rate_text, require_ceiling_above
from bufferopt.optimise.sampler import stock_parameters
from bufferopt.optimise.sketch import sketch_buffers
from bufferopt.optimise.space import Space
from bufferopt.results.frontier import Frontier, FrontierPoint
from bufferopt.running import Progress, Runner
from bufferopt.tables import LineLike, read_line, reading_notes
from bufferopt.units import parse_rate
from evaluator.checks import whole
from evaluator.line import MAX_BUFFER
from evaluator.methods import check_settings
from evaluator.simulation import DEFAULT_PRECISION

MAX_POINTS = 1000
_DIRECTIONS = {"cost": "minimize", "throughput": "maximize", "wip": "minimize"}


def search(
    line: LineLike,
    *,
    from_: float | str | None = None,
    to: float | str | None = None,
    target: float | str | None = None,
    objectives: str | Sequence[str] = ("cost", "throughput"),
    points: int = 40,
    step: int = 1,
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
) -> Frontier:
    """The cheapest design for every level of throughput, by default from the cheapest line to near the ceiling.

    There are about ``points`` designs, and more where the machines change often. ``target`` only marks a
    level in the output. With "wip" among the ``objectives``, work in process is traded too.
    """
    line = read_line(line)
    low, high, marked = (
        None if value is None else parse_rate(value, line.time_unit, name)
        for name, value in (("from", from_), ("to", to), ("target", target))
    )
    if low and high and low >= high:
        raise InputError(f"from ({low:g}) must be below to ({high:g})")
    directions = _directions(objectives)
    count = whole("points", points, least=2, most=MAX_POINTS)
    space = Space(line, whole("step", step, most=MAX_BUFFER))
    effort = Effort.of(study, trials, timeout, sampler)
    check_settings(method, clock, precision, seed)
    if low:
        require_ceiling_above(space, low)
    machines = most_machines(space, high or low)
    oracles = choose_oracles(
        space, machines, method=method, clock=clock, precision=precision, seed=seed, verify=verify
    )
    tracing = Tracing(oracles.gauges, low, high, count, "wip" in directions, precision)
    question = {"question": "search", "clock": clock, "objectives": list(directions)}

    with (
        Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner,
        effort.driver(space, runner, Scoring(directions, None, verify), question) as driver,
    ):
        if effort.stock:
            likely = sketch_buffers(
                space, min(high or float("inf"), 0.99 * space.ceiling(machines)), machines
            )
            stock = partial(effort.stock_sampler, seed), stock_parameters(space, likely)
            stopped = driver.attempt(lambda: driver.sample(*stock, oracles.gauges.first))
        else:
            stopped = driver.attempt(lambda: driver.follow(tracing.plan()))
        if not tracing.points:
            stopped = _salvage(driver, tracing, stopped)

    notes = [*reading_notes(line), *oracles.notes, *runner.notes]
    if driver.fell_back:
        notes.append(FELL_BACK)
    if high and tracing.reached and tracing.reached < high:
        notes.append(
            f"The line cannot make {rate_text(space, high)}, so the frontier ends just below the most that it can."
        )
    if unsettled := sum(not figures.converged for _, figures in tracing.points):
        notes.append(
            f"The simulation of {unsettled} of the designs did not settle within its limit on events."
        )
    found = tracing.points
    return Frontier(
        method=oracles.method,
        clock=clock,
        seed=seed,
        time_unit=line.time_unit,
        evaluations=runner.evaluations,
        cache_hits=runner.cache_hits,
        notes=tuple(notes),
        options={
            **{"from_": low, "to": high, "target": marked, "objectives": tuple(directions), "points": count},
            **{"step": step, "verify": verify, "method": method, "precision": precision, **effort.options},
        },
        line=line,
        objectives=tuple(directions),
        target=marked,
        frontier=tuple(
            FrontierPoint(
                line=space.designed_line(design),
                cost=space.cost(design),
                servers=tuple(choice.servers for choice in design.machines),
                buffers=design.buffers,
                choices=space.option_names(design.machines),
                throughput=figures.throughput,
                throughput_ci95=figures.throughput_ci95,
                wip=figures.wip,
                lead_time=figures.lead_time,
                machines_change=k > 0 and design.machines != found[k - 1][0].machines,
            )
            for k, (design, figures) in enumerate(found)
        ),
        verified=verify and tracing.finished and not unsettled,
        stopped=stopped,
        study=driver.study,
    )


def _directions(objectives: str | Sequence[str]) -> dict[str, str]:
    """Cost and throughput are always among them."""
    names = [
        str(name).strip().lower()
        for name in (objectives.split(",") if isinstance(objectives, str) else objectives)
    ]
    if unknown := [name for name in names if name not in _DIRECTIONS]:
        raise InputError(f"objectives may be {', '.join(_DIRECTIONS)}, not {unknown[0]!r}")
    return {name: direction for name, direction in _DIRECTIONS.items() if name != "wip" or name in names}


def _salvage(driver: Driver, tracing: Tracing, stopped: str | None) -> str | None:
    """Makes the most of a search that ended without a frontier. Returns why it ended, if early."""
    space = tracing.gauges.main.space
    latest = {measured.candidate: measured.performance for measured in driver.history}
    best = undominated(space, list(latest.items()), with_wip=tracing.with_wip)
    in_range = [p for p in best if (tracing.low or 0.0) <= p[1].throughput <= (tracing.high or float("inf"))]
    so_far = thinned(in_range or best, tracing.count)
    if so_far and stopped in (None, "trials"):
        # The limit on trials is on the search. Its designs are still simulated.
        designs = {design: 2.5 * DEFAULT_PRECISION for design, _ in so_far}
        stopped = driver.attempt(lambda: driver.follow(tracing.finish(designs), as_trials=False)) or stopped
    if not so_far:
        driver.deadline = None
        so_far = [
            (
                space.cheapest(),
                driver.follow(tracing.gauges.main.measure(space.cheapest(), 0.01), as_trials=False),
            )
        ]
    tracing.points = tracing.points or so_far
    return stopped
