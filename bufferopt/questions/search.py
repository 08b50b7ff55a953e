"""The whole trade-off between cost and throughput."""

import math
import os
from collections.abc import Sequence

from bufferopt.errors import InputError
from bufferopt.optimise.buffers.first_guess import guess_buffers
from bufferopt.optimise.frontier.tracing import Tracing, most_machines
from bufferopt.optimise.reach import rate_text, require_ceiling_above
from bufferopt.optimise.space import Space
from bufferopt.optimise.study.effort import Effort
from bufferopt.optimise.study.record import Scoring
from bufferopt.questions.support.common import Settings
from bufferopt.questions.support.searching import Searching
from bufferopt.results.frontier import Frontier, FrontierPoint
from bufferopt.running import Progress, Runner
from bufferopt.tables import LineLike, read_line
from bufferopt.units import parse_rate
from evaluator.checks import whole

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
    """The cheapest design for each level of throughput, by default from the least to near the ceiling.

    There are about ``points`` designs, and more where the machines change often. ``target`` gets a
    point of its own, and is marked. With "wip" among the ``objectives``, work in process is traded too.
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
    settings, effort = Settings(method, clock, precision, seed), Effort.of(study, trials, timeout, sampler)
    space = Space(line, step)
    if low:
        require_ceiling_above(space, low)
    machines = most_machines(space, high or low)
    dearest = guess_buffers(space, min(high or math.inf, 0.99 * space.ceiling(machines)), machines)
    searching = Searching(space, settings, effort, verify, dearest)
    tracing = Tracing(searching.estimators, low, high, marked, count, "wip" in directions, precision)
    question = {"question": "search", "clock": clock, "objectives": list(directions)}

    with (
        Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner,
        effort.driver(space, runner, Scoring(directions), question) as driver,
    ):
        stopped = searching.run(driver, tracing.plan())
        so_far = [] if tracing.points else tracing.best_of(driver.history)
        if so_far and stopped in (None, "trials"):
            stopped = driver.conclude(tracing.finish({design: math.inf for design, _ in so_far})) or stopped
        found = tracing.points or so_far or driver.insist(tracing.guess())

    notes = []
    if high and 0 < tracing.reached < high:
        notes.append(
            f"The line cannot make {rate_text(space, high)}, so the frontier ends just below its limit."
        )
    if unsettled := sum(not figures.converged for _, figures in found):
        notes.append(
            f"The simulation of {unsettled} of the designs did not settle within its limit on events."
        )
    options = {"from_": low, "to": high, "target": marked, "objectives": tuple(directions), "points": count}
    return Frontier(
        **searching.record(runner, driver, notes, options),
        line=line,
        objectives=tuple(directions),
        target=marked,
        frontier=tuple(
            FrontierPoint(
                **searching.figures(design, figures),
                machines_change=k > 0 and design.machines != found[k - 1][0].machines,
            )
            for k, (design, figures) in enumerate(found)
        ),
        verified=verify and bool(tracing.points) and not unsettled,
        stopped=stopped,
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
