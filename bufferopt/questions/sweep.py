"""How the answer changes when doubtful inputs do."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from bufferopt.questions.support.axes import Vary, read_axes
from bufferopt.questions.support.common import (
    STOPS,
    Settings,
    evaluate_until_stopped,
    figures_as_drawn,
    first_option_notes,
    unsettled_notes,
)
from bufferopt.questions.support.variants import Variant, check_step, variants, variation_notes, where
from bufferopt.results.sweep import Sweep, SweepPoint
from bufferopt.running import Job, Progress, Runner, deadline_after
from bufferopt.tables import LineLike, read_line, reading_notes
from bufferopt.units import parse_rate
from evaluator.checks import whole
from evaluator.line import MAX_BUFFER

if TYPE_CHECKING:
    from bufferopt.questions.support.series import Series


def sweep(
    line: LineLike,
    *,
    vary: Vary,
    target: float | str | None = None,
    step: int = 1,
    verify: bool = True,
    timeout: float | None = None,
    method: str | None = None,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    cache: bool | str | os.PathLike[str] = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Evaluates the line at every point of a grid or, with a ``target``, sizes it there.

    ``vary`` is like ``{"W3.mttr": [5, 10], "W2.servers": "3,4"}`` or ``["W3.mttr=5:15:2"]``; a range includes
    its end. ``step`` and ``verify`` apply to sizing. ``timeout`` (seconds) and Ctrl-C keep the points done.
    Raises OutOfReachError if no point can make the target.
    """
    line = read_line(line)
    rate = None if target is None else parse_rate(target, line.time_unit)
    settings, deadline = Settings(method, clock, precision, seed), deadline_after(timeout)
    step = whole("step", step, most=MAX_BUFFER)
    axes = read_axes(line, vary)
    grid = variants(line, axes, sizing=rate is not None)
    notes = [*reading_notes(line), *variation_notes(line, axes, sizing=rate is not None)]

    if rate is None:
        physics = [variant.line.physics() for variant in grid]
        oracle, why = settings.choose(physics)
        with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
            jobs = [Job(oracle, each) for each in physics]
            done, stopped = evaluate_until_stopped(runner, jobs, "Sweeping", deadline)
        used = str(oracle.method)
        points = [
            SweepPoint(
                values=grid[k].values, converged=done[k].converged, **figures_as_drawn(grid[k].line, done[k])
            )
            for k in sorted(done)
        ]
        notes += [*first_option_notes(line), *why, *unsettled_notes(used, list(done.values()))]
    else:
        from bufferopt.questions.support.series import Series  # loads Optuna

        check_step(axes, step)
        names = [f"At {where(variant.values)}" for variant in grid]
        series = Series(names, [variant.line for variant in grid], rate, step, verify, settings)
        with Runner(
            cache=cache, workers=workers, scheduler=scheduler, progress=series.labelled(progress)
        ) as runner:
            series.run(runner, deadline, share_time=False)
        used, stopped, points = series.method, series.stopped, _sized_points(grid, series)
        notes += _sizing_notes(series)

    if stopped:
        notes.append(f"{STOPS[stopped]}, so only {len(points)} of the {len(grid)} points are given.")
    options = {
        "vary": {axis.name: axis.values for axis in axes},
        "target": rate,
        "step": step,
        "verify": verify,
    }
    return Sweep(
        **settings.record(runner, method=used, time_unit=line.time_unit, notes=notes, options=options),
        line=line,
        target=rate,
        varied=tuple(axis.name for axis in axes),
        points=tuple(points),
    )


def _sized_points(grid: Sequence[Variant], series: "Series") -> list[SweepPoint]:
    return [
        SweepPoint(values=variant.values, converged=outcome.converged, **outcome.figures)
        for variant, outcome in zip(grid, series.outcomes, strict=False)
    ]


def _sizing_notes(series: "Series") -> list[str]:
    notes = [note for outcome in series.outcomes for note in outcome.notes]
    return notes + [
        f"{name} the search was cut short, so that design is only the best so far."
        for name, outcome in zip(series.names, series.outcomes, strict=False)
        if outcome.stopped
    ]
