"""Reads what a sweep is to vary. The size of the grid is checked before any of it is built."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fractions import Fraction
from itertools import islice

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.report.wording import listed
from bufferopt.tables.vocabulary import ALIASES, DURATIONS, MACHINE_COUNTS, PLAIN
from bufferopt.units import parse_duration, parse_rate
from evaluator.checks import number, whole

Vary = Mapping[str, Iterable[float | str] | float | str] | Sequence[str] | str

MAX_POINTS = 50_000
COLUMNS = ("speed", *DURATIONS, *PLAIN)
_EXAMPLES = "W3.mttr=5:15:2 or W2.servers=3,4"


@dataclass(frozen=True, kw_only=True)
class Axis:
    name: str
    """Such as "W3.mttr", or "Mill.fast.mttr" for one option of a station."""
    station: int
    option: str | None
    column: str
    values: tuple[float, ...] = ()


def read_axes(vary: Vary, line: Line) -> list[Axis]:
    axes: list[Axis] = []
    for name, values in _entries(vary):
        axis = _locate(name, line)
        if axis.name in (earlier.name for earlier in axes):
            raise InputError(f"vary names {axis.name} twice. Give all its values at once")
        axes.append(replace(axis, values=_values(axis, values, line.time_unit)))
        _check_size(math.prod(len(axis.values) for axis in axes))
    if not axes:
        raise InputError(f"vary needs at least one input, such as {_EXAMPLES}")
    return axes


def _entries(vary: Vary) -> Iterable[tuple[str, object]]:
    if isinstance(vary, Mapping):
        yield from ((str(name), values) for name, values in vary.items())
        return
    for text in vary if isinstance(vary, Iterable) and not isinstance(vary, str) else [vary]:
        if not isinstance(text, str) or "=" not in text:
            raise InputError(f"vary takes STATION.COLUMN=VALUES, such as {_EXAMPLES}, not {text!r}")
        name, _, values = text.rpartition("=")
        yield name, values


def _locate(name: str, line: Line) -> Axis:
    """A station's name may hold dots, so the column is what follows the last."""
    place, _, header = (part.strip() for part in name.rpartition("."))
    if not place:
        raise InputError(f"vary needs a station and a column, as in {_EXAMPLES}, not {name!r}")
    column = ALIASES.get(re.sub(r"[\s_-]", "", header.lower()), (header, 0))[0]
    if column not in COLUMNS:
        raise InputError(f"cannot vary {name}: the column must be one of {', '.join(COLUMNS)}")
    places: dict[str, tuple[int, str | None]] = {
        f"{station.name}.{choice.option}": (i, choice.option)
        for i, station in enumerate(line.stations)
        for choice in (station, *station.alternatives)
        if station.alternatives and "buffer" not in column
    }
    places |= {station.name: (i, None) for i, station in enumerate(line.stations)}
    matches = [place] if place in places else [p for p in places if p.casefold() == place.casefold()]
    if len(matches) != 1:
        near = matches or get_close_matches(place, places, 1, 0.75)
        hint = f"Did you mean {near[0]}?" if near else f"It has {listed(list(places), 12)}"
        raise InputError(f"cannot vary {name}: the line has no station {place!r}. {hint}")
    index, option = places[matches[0]]
    if "buffer" in column and index == len(line.buffers):
        raise InputError(f"cannot vary {name}: no buffer follows the last station")
    return Axis(name=f"{matches[0]}.{column}", station=index, option=option, column=column)


def _values(axis: Axis, given: object, time_unit: str | None) -> tuple[float, ...]:
    def read(value: object) -> float:
        if not isinstance(value, str):
            return number(axis.name, value)
        if axis.column in DURATIONS:
            return parse_duration(value, time_unit, axis.name)
        if axis.column == "speed":
            return parse_rate(value, time_unit, axis.name)
        try:
            parsed = float(value)
        except ValueError:
            raise InputError(f"{axis.name} must be a number, not {value.strip()!r}") from None
        return number(axis.name, parsed)

    values: list[float] = []
    if isinstance(given, str):
        for item in given.split(","):
            ends = item.split(":")
            values += _range(axis.name, item, [*map(read, ends[:3]), *ends[3:]]) if ends[1:] else [read(item)]
            _check_size(len(values))
    else:
        values = [read(x) for x in islice(given if isinstance(given, Iterable) else [given], MAX_POINTS + 1)]
        _check_size(len(values))
    if not values:
        raise InputError(f"vary gives no values for {axis.name}")
    if axis.column in MACHINE_COUNTS:
        values = [whole(axis.name, value) for value in values]
    return tuple(dict.fromkeys(values))


def _range(name: str, text: str, numbers: Sequence[object]) -> list[float]:
    """start:stop:step with the stop included. In exact decimals, so that 0.1:0.3:0.1 ends at 0.3."""
    if len(numbers) > 3:
        raise InputError(f"{name}={text}: a range is start:stop:step, such as 5:15:2")
    start, stop, step = (Fraction(repr(x)) for x in (*numbers, 1)[:3])
    if step == 0 or stop < start:
        raise InputError(f"{name}={text}: a range start:stop:step must rise, by a step above 0")
    count = math.floor((stop - start) / step + Fraction(1, 10**9)) + 1  # a converted unit is not exact
    _check_size(count)
    return [float(min(start + k * step, stop)) for k in range(count)]


def _check_size(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"the grid is too large: the limit is {MAX_POINTS:,} points. Use wider steps or fewer inputs"
        )
