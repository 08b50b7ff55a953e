"""How the answer changes when doubtful inputs do."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import cache as remembered
from itertools import product
from typing import Any

from bufferopt.errors import InputError
from bufferopt.model import Line, Station
from bufferopt.questions.common import Settings, convergence_notes, figures, first_option_notes
from bufferopt.questions.grid import Axis, Vary, read_axes
from bufferopt.questions.sizing_each import Aim, design_figures, size_each
from bufferopt.report.wording import given
from bufferopt.results.sweep import Sweep, SweepPoint
from bufferopt.running import Job, Progress, Runner
from bufferopt.tables import LineLike, read_line, reading_notes
from bufferopt.tables.vocabulary import TIMED
from evaluator.checks import number, positive
from evaluator.line import MAX_BUFFER

_Swept = tuple[list[dict[str, Any]], str, list[str]]
"""The fields of each point, the method and the notes."""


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
    """Evaluates the line at every point of a grid, or with a ``target`` sizes it there.

    ``vary`` is such as ``{"W3.mttr": "5:15:2", "W2.servers": [3, 4]}`` or ``["W3.mttr=5:15:2"]``. A range
    includes its end. ``step``, ``verify`` and ``timeout`` (seconds, for the whole grid) apply to sizing.
    """
    settings = Settings(method, clock, precision, seed)
    line = read_line(line)
    aim = Aim.of(target, line.time_unit, step, verify, timeout)
    axes = read_axes(vary, line)
    _require_effect(axes, line, sizing=aim.target is not None)
    grid = list(product(*(axis.values for axis in axes)))
    lines = _lines(line, axes, grid)
    with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
        points, used, own_notes = (_as_drawn if aim.target is None else _sized)(runner, lines, aim, settings)

    notes = [*reading_notes(line), *aim.notes, *own_notes]
    if line.time_unit and any(axis.column in TIMED for axis in axes):
        notes.append(f"The varied times are in {line.time_unit}, and speeds in parts/{line.time_unit}.")
    names = tuple(axis.name for axis in axes)
    options = {"vary": {axis.name: axis.values for axis in axes}, **vars(aim)}
    return Sweep(
        **settings.result_fields(runner, method=used, time_unit=line.time_unit, notes=notes, options=options),
        line=line,
        target=aim.target,
        varied=names,
        points=tuple(
            SweepPoint(values=dict(zip(names, values, strict=True)), **fields)
            for values, fields in zip(grid, points, strict=True)
        ),
    )


def _as_drawn(runner: Runner, lines: Sequence[Line], _: Aim, settings: Settings) -> _Swept:
    physics = [line.physics() for line in lines]
    oracle, notes = settings.oracle(physics)
    results = runner.evaluate([Job(oracle, each) for each in physics], "Evaluating the grid")
    notes += first_option_notes(lines[0])
    notes += convergence_notes(results, f" at {sum(not p.converged for p in results)} of the points")
    points = [figures(x, p) | {"converged": p.converged} for x, p in zip(lines, results, strict=True)]
    return points, oracle.method, notes


def _sized(runner: Runner, lines: Sequence[Line], aim: Aim, settings: Settings) -> _Swept:
    sized = size_each(runner, lines, aim, settings, "point")
    points = [
        {"line": line, "reason": outcome, "verified": False}
        if isinstance(outcome, str)
        else design_figures(outcome) | {"converged": outcome.evaluation.converged}
        for line, outcome in zip(lines, sized.outcomes, strict=True)
    ]
    return points, sized.method, sized.notes


def _require_effect(axes: Sequence[Axis], line: Line, *, sizing: bool) -> None:
    """Refuses an input that would be overruled or never read."""
    for axis in axes:
        station, why = line.stations[axis.station], None
        together = [a.column for a in axes if a.station == axis.station and _is_first(a, station)]
        if sizing and axis.column == "buffer":
            why = "with a target the buffers are chosen. Vary max_buffer or min_buffer"
        elif sizing and station.alternatives and not axis.option and "buffer" not in axis.column:
            why = f"the station has options. Name one, as in {station.name}.{station.option}.{axis.column}"
        elif not sizing and axis.column.startswith(("min_", "max_")):
            why = "a bound matters only to sizing, so give a target"
        elif not sizing and not _is_first(axis, station):
            why = f"without a target only the first option ({station.option}) is used"
        elif axis.column == "cycle_time" and _is_first(axis, station) and "speed" in together:
            why = "its speed is varied too"
        elif _is_first(axis, station) and together.count(axis.column) > 1:
            why = "it is varied under another name too"
        if why:
            raise InputError(f"cannot vary {axis.name}: {why}")


def _is_first(axis: Axis, station: Station) -> bool:
    return axis.option in (None, station.option)


def _lines(line: Line, axes: Sequence[Axis], grid: Sequence[tuple[float, ...]]) -> list[Line]:
    """All of them, so that a bad value is refused before any work."""

    @remembered
    def station_at(index: int, own: tuple[tuple[int, float], ...]) -> Station:
        return _altered(line.stations[index], [(axes[k], value) for k, value in own])

    lines = []
    for values in grid:
        stations, buffers = list(line.stations), list(line.buffers)
        try:
            for axis, value in zip(axes, values, strict=True):
                if axis.column == "buffer":
                    buffers[axis.station] = number("buffer", value, most=MAX_BUFFER)
                own = [(k, values[k]) for k, a in enumerate(axes) if a.station == axis.station]
                stations[axis.station] = station_at(axis.station, tuple(own))
        except InputError as error:
            where = ", ".join(f"{a.name}={given(value)}" for a, value in zip(axes, values, strict=True))
            raise InputError(f"at {where}: {error}") from None
        lines.append(replace(line, stations=tuple(stations), buffers=tuple(buffers)))
    return lines


def _altered(station: Station, changes: Sequence[tuple[Axis, float]]) -> Station:
    def fields(choice: Station) -> dict[str, Any]:
        new: dict[str, Any] = {
            axis.column: value
            for axis, value in changes
            if axis.column != "buffer" and choice.option == (axis.option or station.option)
        }
        if "cycle_time" in new:
            new["speed"] = 1 / positive("cycle_time", new.pop("cycle_time"))
        if "servers" in new:  # a varied count is not for sizing to choose
            new = {"min_servers": None, "max_servers": None} | new
        return new

    alternatives = tuple(replace(choice, **fields(choice)) for choice in station.alternatives)
    return replace(station, **fields(station), alternatives=alternatives)
