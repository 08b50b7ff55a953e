"""Reads what a sweep varies: ``W3.mttr=5:15:2`` is one axis of its grid."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.tables.lines.source import Table
from bufferopt.units import parse_duration, parse_rate
from evaluator.checks import number, positive, whole

Vary: TypeAlias = Mapping[str, Iterable[float | str] | float | str] | Iterable[str] | str

MAX_POINTS = 10_000

DURATIONS = ("mtbf", "mttr", "cycle_time")
RATES = ("speed", "failure_rate", "repair_rate")
_COUNTS = ("servers", "min_servers", "max_servers")
_COLUMNS = (
    *RATES,
    *DURATIONS,
    "availability",
    *_COUNTS,
    "server_cost",
    "buffer",
    "min_buffer",
    "max_buffer",
    "buffer_cost",
)
_OTHER_NAMES = {
    "machines": "servers",
    "mttf": "mtbf",
    "uptime": "mtbf",
    "downtime": "mttr",
    "buffer_size": "buffer",
}
_FORM = "STATION.COLUMN=VALUES, such as W3.mttr=5:15:2 or W2.servers=3,4"
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Axis:
    name: str
    """Such as "W3.mttr"."""
    station: int
    column: str
    values: tuple[float, ...]
    """In the line's unit of time."""
    bare: bool
    """Whether the values came without units."""


def read_axes(line: Line, vary: Vary) -> list[Axis]:
    if not isinstance(vary, Iterable):
        raise InputError(f"vary takes {_FORM}, not {vary!r}")
    pairs = (
        vary.items() if isinstance(vary, Mapping) else map(_split, [vary] if isinstance(vary, str) else vary)
    )
    axes: list[Axis] = []
    for key, values in pairs:
        axes.append(_axis(line, str(key), values))
        if any(axis.name == axes[-1].name for axis in axes[:-1]):
            raise InputError(f"{axes[-1].name} is varied twice. Put all its values in one list")
        check_points(math.prod(len(axis.values) for axis in axes), MAX_POINTS)
    if not axes:
        raise InputError(f"a sweep needs something to vary: {_FORM}")
    return axes


def check_points(points: float, most: int, when: str = "") -> None:
    if points > most:
        raise InputError(
            f"the grid is too large: the limit is {most:,} points{when}. "
            "Use a larger step, or vary fewer things"
        )


def _split(spec: object) -> tuple[str, str]:
    key, equals, values = str(spec).rpartition("=")  # a station's name may hold an equals sign
    if not equals:
        raise InputError(f"vary takes {_FORM}, not {spec!r}")
    return key, values


def _axis(line: Line, key: str, given: object) -> Axis:
    name, dot, word = key.rpartition(".")
    if not dot:
        raise InputError(f"vary takes {_FORM}, but {key!r} does not name both a station and a column")
    station, column = _station(line, name.strip()), _column(word)
    try:
        items = _items(given)
        values, bare = _values(items, column, line.time_unit), _is_bare(items[0][0])
        if bare and column in (*DURATIONS, *RATES):
            _require_one_reading(line, column, values[0])
    except InputError as error:
        raise InputError(f"vary {key}: {error}") from None
    return Axis(f"{line.stations[station].name}.{column}", station, column, values, bare)


def _require_one_reading(line: Line, column: str, value: float) -> None:
    """A bare value could be meant in the unit of its column, or in that of the line."""
    for stated in line.source.header.having(column) if isinstance(line.source, Table) else ():
        if (unit := stated.meaning.unit) not in (None, line.time_unit):
            per = "/" * (column in RATES)
            raise InputError(
                f"a value without a unit is ambiguous, since the column is {stated.title!r} but the "
                f"line's unit is {line.time_unit}. Give each value its unit, as in {value:g}{per}{unit}"
            )


def _station(line: Line, name: str) -> int:
    names = [station.name for station in line.stations]
    alike = [known for known in names if known.casefold() == name.casefold()]
    if name in names or len(alike) == 1:
        return names.index(name if name in names else alike[0])
    shown = ", ".join(map(repr, names[:20])) + f" and {len(names) - 20} more" * (len(names) > 20)
    raise InputError(
        f"vary: {line.name} has no station {name!r}.{_guess(name, names)} Its stations are {shown}"
    )


def _column(word: str) -> str:
    column = re.sub(r"[\s_-]+", "_", word.strip().lower())
    column = _OTHER_NAMES.get(column, column)
    if column not in _COLUMNS:
        raise InputError(
            f"vary: there is no column {word!r}.{_guess(column, _COLUMNS)} "
            f"These can be varied: {', '.join(_COLUMNS)}"
        )
    return column


def _guess(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word, list(choices), n=1, cutoff=0.7)
    return f" Did you mean {close[0]!r}?" if close else ""


def _items(given: object) -> list[list[object]]:
    """Each is one value, or the three of a range."""
    if isinstance(given, str):
        given = given.split(",", MAX_POINTS) if given.strip() else []
        if any(re.fullmatch(r"0\d\d(\.\d*)?", item.partition(":")[0]) for item in given[1:]):
            raise InputError("a comma parts two values here, so write thousands without one")
    listed = list(islice(given, MAX_POINTS + 1)) if isinstance(given, Iterable) else [given]
    check_points(len(listed), MAX_POINTS)
    if not listed:
        raise InputError("there are no values. Give a list such as 3,4 or a range such as 5:15:2")
    return [
        [part.strip() for part in item.split(":")] if isinstance(item, str) else [item] for item in listed
    ]


def _values(items: list[list[object]], column: str, time_unit: str | None) -> tuple[float, ...]:
    values: list[float] = []
    for item in items:
        if len(item) not in (1, 3):
            raise InputError(f"a range is start:stop:step, such as 5:15:2, not {':'.join(map(str, item))!r}")
        amounts = [_amount(part, column, time_unit) for part in item]
        values += _range(*amounts) if len(item) == 3 else amounts
        check_points(len(values), MAX_POINTS)
    if column in (*DURATIONS, *RATES) and len({_is_bare(part) for item in items for part in item}) > 1:
        raise InputError(
            "units on only some of the values are ambiguous. Give one on each, as in 5min:15min:2min"
        )
    if column == "availability":
        values = _shares(values, percent=any(str(part).endswith("%") for item in items for part in item))
    return tuple(dict.fromkeys(whole(column, v, least=0) if column in _COUNTS else v for v in values))


def _is_bare(value: object) -> bool:
    return not isinstance(value, str) or bool(_PLAIN_NUMBER.fullmatch(value))


def _amount(value: object, column: str, time_unit: str | None) -> float:
    if not isinstance(value, str):
        return number(column, value)
    text = value.removesuffix("%").strip() if column == "availability" else value
    if _is_bare(text):
        return number(column, float(text))
    if column in DURATIONS:
        return parse_duration(text, time_unit, column)
    if column in RATES:
        return parse_rate(text, time_unit, column)
    raise InputError(f"{column} must be a number, not {value!r}")


def _range(start: float, stop: float, step: float) -> list[float]:
    if stop < start:
        raise InputError(f"a range is start:stop:step and runs upwards, but {stop:g} is below {start:g}")
    steps = (stop - start) / positive("the step of a range", step) + 1e-9  # so that rounding keeps the end
    check_points(min(steps, MAX_POINTS) // 1 + 1, MAX_POINTS)
    return [float(f"{start + k * step:.14g}") for k in range(int(steps) + 1)]


def _shares(values: list[float], *, percent: bool) -> list[float]:
    """Availability as 0.95, 95 or 95%."""
    if percent or min(values) > 1:
        values = [float(f"{value / 100:.14g}") for value in values]
    if not all(0 < value <= 1 for value in values):
        raise InputError("availability is above 0 and at most 100%, written all as 0.95 or all as 95%")
    return values
