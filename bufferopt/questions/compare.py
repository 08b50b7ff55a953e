"""Which layout is better, as drawn or once each is sized for a target."""

import math
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from bufferopt.model import Line
from bufferopt.questions.support.common import (
    STOPS,
    Settings,
    difference,
    figures_as_drawn,
    first_option_notes,
    unsettled_notes,
)
from bufferopt.questions.support.layouts import Layouts, in_one_unit, physics_key, read_named, station_streams
from bufferopt.results.comparison import Comparison, Layout
from bufferopt.running import Job, Progress, Runner, deadline_after
from bufferopt.tables import reading_notes
from bufferopt.units import parse_rate
from evaluator.checks import whole
from evaluator.line import MAX_BUFFER
from evaluator.methods import FINEST_PRECISION
from evaluator.oracle import Oracle
from evaluator.performance import Performance

if TYPE_CHECKING:
    from bufferopt.questions.support.series import Series


def compare(
    layouts: Layouts,
    *,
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
) -> Comparison:
    """Ranks layouts by throughput or, once each is sized for ``target``, by cost.

    ``layouts`` is a list of lines, a dict of them by name, or a workbook with one on each sheet. Differences
    are taken from the first, and figures are in its unit of time. They are simulated, unless ``verify`` is
    False or ``method`` names a decomposition. The searches for a target share ``timeout`` (seconds).
    Raises OutOfReachError if no layout can make the target.
    """
    given = read_named(layouts)
    lines = in_one_unit(given)
    baseline, unit = next((name, line.time_unit) for name, line in lines.items())
    rate = None if target is None else parse_rate(target, unit)
    settings, deadline = Settings(method, clock, precision, seed), deadline_after(timeout)
    step = whole("step", step, most=MAX_BUFFER)
    notes = [note for line in given.values() for note in reading_notes(line)]
    if any(line.time_unit != unit for line in given.values()):
        notes = [note for note in notes if "mixes units" not in note]  # each promises results in its own unit
        also = f" The target is {rate:g} parts/{unit}." if rate else ""
        notes.append(
            f"The layouts differ in their unit of time. All figures use that of {baseline}: {unit}.{also}"
        )

    if rate is None:
        physics = [line.physics() for line in lines.values()]
        oracle, why = settings.choose(physics, simulate=verify)
        with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
            figures = runner.evaluate(_jobs(oracle, list(lines.values())), "Comparing")
        used, ranked = str(oracle.method), _by_throughput(given, lines, figures)
        notes += [f"{name}: {note}" for name, line in lines.items() for note in first_option_notes(line)]
        notes += [*why, *unsettled_notes(used, figures)]
        if timeout is not None or step != 1:
            notes.append("A step and a timeout apply only where layouts are sized for a target.")
    else:
        from bufferopt.questions.support.series import Series  # loads Optuna

        series = Series(list(lines), list(lines.values()), rate, step, verify, settings)
        with Runner(
            cache=cache, workers=workers, scheduler=scheduler, progress=series.labelled(progress)
        ) as runner:
            series.run(runner, deadline, share_time=True)
        used, ranked = series.method, _by_cost(given, series)
        notes += _sizing_notes(series, known=[*notes, *runner.notes])

    options = {"target": rate, "step": step, "verify": verify}
    return Comparison(
        **settings.record(runner, method=used, time_unit=unit, notes=notes, options=options),
        target=rate,
        baseline=baseline,
        layouts=tuple(ranked),
    )


def _jobs(oracle: Oracle, lines: Sequence[Line]) -> list[Job]:
    """Layouts with the same physics share one job, so they tie exactly."""
    shared: dict[Hashable, Job] = {}
    jobs = []
    for line, streams in zip(lines, station_streams(lines), strict=True):
        # Streams in their usual order are left unsaid, so that `evaluate` finds the answer in the cache.
        reordered = oracle.method == "simulate" and streams != tuple(range(len(streams)))
        own = replace(oracle, station_streams=streams) if reordered else oracle  # type: ignore[type-var]
        jobs.append(shared.setdefault(physics_key(line), Job(own, line.physics())))
    return jobs


def _by_throughput(
    given: Mapping[str, Line], lines: Mapping[str, Line], figures: Sequence[Performance]
) -> list[Layout]:
    layouts: list[Layout] = []
    base, base_key = figures[0], physics_key(next(iter(lines.values())))
    for (name, line), own in zip(lines.items(), figures, strict=True):
        simulated = own.throughput_ci95 is not None
        layout = Layout(
            name=name, drawn=given[name], verified=simulated and own.converged, **figures_as_drawn(line, own)
        )
        if layouts:
            same = physics_key(line) == base_key
            gap, half_width = (0.0, 0.0 if simulated else None) if same else difference(base, own)
            tie = abs(gap) <= max(half_width or 0.0, FINEST_PRECISION * base.throughput)
            layout = replace(layout, difference=gap, difference_ci95=half_width, tie=tie)
        layouts.append(layout)
    return sorted(layouts, key=lambda layout: (-(layout.throughput or 0.0), layout.cost))


def _by_cost(given: Mapping[str, Line], series: "Series") -> list[Layout]:
    """Designs all make the target, so their throughputs have no differences worth giving."""
    figures = [outcome.figures for outcome in series.outcomes]
    unsized = "Not sized: the run was interrupted."
    figures += [{"line": line, "reason": unsized} for line in series.lines[len(figures) :]]
    layouts = [Layout(name=name, drawn=given[name], **own) for name, own in zip(given, figures, strict=True)]
    return sorted(layouts, key=lambda layout: math.inf if layout.cost is None else layout.cost)


def _sizing_notes(series: "Series", known: Sequence[str]) -> list[str]:
    notes = []
    for name, outcome in zip(series.names, series.outcomes, strict=False):
        notes += [f"{name}: {note}" for note in outcome.notes if note not in known]
        if outcome.stopped:
            notes.append(f"{name}: {STOPS[outcome.stopped]}, so this is the best design so far.")
    if series.stopped:
        notes.append(f"{STOPS[series.stopped]}, so the ranking leaves out the layouts that were not sized.")
    return notes
