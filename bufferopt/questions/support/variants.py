"""The line at each point of a sweep's grid."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from math import prod
from typing import Any

from bufferopt.errors import InputError
from bufferopt.model import Line, Station
from bufferopt.notes import Note
from bufferopt.questions.support.axes import DURATIONS, RATES, Axis, check_points
from bufferopt.report.wording import given, listed
from evaluator.checks import positive

MAX_SIZED_POINTS = 1000
MAX_POINTS_TIMES_STATIONS = 500_000

_BOUNDS = {"min_buffer": "buffer", "max_buffer": "buffer", "min_servers": "servers", "max_servers": "servers"}
_RECIPROCALS = {"cycle_time": "speed", "failure_rate": "mtbf", "repair_rate": "mttr"}
_SETS = {**_RECIPROCALS, "availability": "mtbf"}


@dataclass(frozen=True)
class Variant:
    values: Mapping[str, float]
    line: Line


def variants(line: Line, axes: Sequence[Axis], *, sizing: bool) -> list[Variant]:
    """The last axis runs fastest. For ``sizing``, a varied buffer or machine count is no longer a choice."""
    points, stations = prod(len(axis.values) for axis in axes), len(line.stations)
    check_points(points, MAX_POINTS_TIMES_STATIONS // stations, f" on a line of {stations} stations")
    if sizing:
        check_points(points, MAX_SIZED_POINTS, " with a target")
    for axis in axes:
        _check(line, axis, [other for other in axes if other.station == axis.station], sizing=sizing)
    return [
        _variant(line, axes, values, sizing=sizing) for values in product(*(axis.values for axis in axes))
    ]


def check_step(axes: Sequence[Axis], step: int) -> None:
    """A design's buffers are multiples of the step, also those that are held."""
    for axis in axes:
        if axis.column == "buffer" and (odd := [size for size in axis.values if size % step]):
            raise InputError(
                f"vary {axis.name}: sized buffers are multiples of the step ({step}), and {odd[0]:g} is not"
            )


def where(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name}={given(value)}" for name, value in values.items())


def variation_notes(line: Line, axes: Sequence[Axis], *, sizing: bool) -> list[Note]:
    """What was assumed of the axes."""
    notes = []
    for axis in axes:
        station = line.stations[axis.station]
        if line.time_unit and axis.bare and axis.column in (*DURATIONS, *RATES):
            unit = f"per {line.time_unit}" if axis.column in RATES else f"in {line.time_unit}"
            notes.append(f"The values of {axis.name} have no unit, so they were taken to be {unit}.")
        if sizing and station.alternatives and "buffer" not in axis.column:
            options = [str(kind.option) for kind in (station, *station.alternatives)]
            notes.append(f"{axis.name} was set for each of its options: {listed(options)}.")
        if sizing and (axis.column == "buffer" or (axis.column == "servers" and station.servers_are_free)):
            notes.append(f"{axis.name} was held at each of its values, not sized.")
    return [Note("scope", note) for note in notes]


def _check(line: Line, axis: Axis, at_station: Sequence[Axis], *, sizing: bool) -> None:
    if "buffer" in axis.column and axis.station == len(line.buffers):
        raise InputError(
            f"vary {axis.name}: {line.stations[-1].name} is the last station, so no buffer follows it"
        )
    if axis.column in _BOUNDS and not sizing:
        raise InputError(f"vary {axis.name}: a bound changes nothing unless the line is sized. Give a target")
    for other in at_station:
        same = _SETS.get(axis.column, axis.column) == _SETS.get(other.column, other.column)
        if other is not axis and (same or _BOUNDS.get(axis.column) == other.column):
            raise InputError(f"{axis.name} and {other.name} would contradict each other. Vary one of them")


def _variant(line: Line, axes: Sequence[Axis], values: Sequence[float], *, sizing: bool) -> Variant:
    named = {axis.name: value for axis, value in zip(axes, values, strict=True)}
    stations, buffers = list(line.stations), list(line.buffers)
    try:
        for i in {axis.station for axis in axes}:
            changes = {axis.column: named[axis.name] for axis in axes if axis.station == i}
            if "buffer" in changes:
                buffers[i] = size = changes.pop("buffer")
                changes |= {"min_buffer": size, "max_buffer": size} if sizing else {}
            if sizing and "servers" in changes:
                changes |= {"min_servers": changes["servers"], "max_servers": changes["servers"]}
            stations[i] = _changed(stations[i], changes)
        return Variant(named, replace(line, stations=tuple(stations), buffers=tuple(buffers)))
    except InputError as error:
        raise InputError(f"at {where(named)}: {error}") from None


def _changed(station: Station, changes: Mapping[str, float]) -> Station:
    """With each of its options changed alike. An availability is met by changing the MTBF."""
    fields: dict[str, Any] = {
        _RECIPROCALS.get(column, column): 1 / positive(column, value) if column in _RECIPROCALS else value
        for column, value in changes.items()
    }
    if (up := fields.pop("availability", None)) is not None:
        mttr = fields.get("mttr", station.mttr)
        if mttr is None and up < 1:
            raise InputError(f"{station.name} never fails, so an availability needs an mttr too")
        fields |= {"mtbf": mttr * up / (1 - up)} if up < 1 else {"mtbf": None, "mttr": None}
    alternatives = tuple(_changed(other, changes) for other in station.alternatives)
    return replace(station, **fields, alternatives=alternatives)
