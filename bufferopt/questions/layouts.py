"""Makes layouts comparable: distinct names, one unit of time, and shared random numbers."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count, islice

from bufferopt.errors import InputError
from bufferopt.model import Line, Station
from bufferopt.report.wording import listed
from bufferopt.tables import LineLike, read_layouts, read_line

Layouts = Mapping[str, LineLike] | Sequence[LineLike] | str | os.PathLike[str]

MAX_LAYOUTS = 200


def named_layouts(layouts: Layouts) -> dict[str, Line]:
    """In the order given. A workbook gives a layout for each sheet that holds a line."""
    if isinstance(layouts, str | os.PathLike | Line) or hasattr(layouts, "columns"):
        layouts = [layouts]  # type: ignore[list-item]
    if not isinstance(layouts, Iterable):
        raise InputError(f"layouts are a list or a dict of lines, not {type(layouts).__name__}")
    named: list[tuple[str, Line]] = []
    for item in islice(layouts, MAX_LAYOUTS + 1):
        if isinstance(layouts, Mapping):
            named.append((str(item), read_line(layouts[item])))
        elif isinstance(item, str | os.PathLike):
            named += read_layouts(item).items()
        else:
            named.append(((line := read_line(item)).name, line))
        if len(named) > MAX_LAYOUTS:
            raise InputError(f"compare takes at most {MAX_LAYOUTS} layouts")
    if len(named) < 2:
        raise InputError(
            f"compare needs at least two layouts, not {len(named)}: "
            "give several line files, or a workbook with a line on each of several sheets"
        )
    return _told_apart(named)


def _told_apart(named: Sequence[tuple[str, Line]]) -> dict[str, Line]:
    """Namesakes go by their files where those differ, and else by number."""
    uses = Counter(name for name, _ in named)
    files = Counter(line.source.name for _, line in named if line.source)
    layouts: dict[str, Line] = {}
    for name, line in named:
        if uses[name] > 1 and line.source and files[line.source.name] == 1:
            name = line.source.name
        if name in layouts:
            name = next(n for k in count(2) if (n := f"{name} ({k})") not in layouts and n not in uses)
        layouts[name] = line
    return layouts


def in_one_unit(layouts: Mapping[str, Line]) -> tuple[dict[str, Line], list[str]]:
    """All in the unit of the first, with a note if any had another."""
    bare = [name for name, line in layouts.items() if line.time_unit is None]
    if bare and (stated := [name for name in layouts if name not in bare]):
        raise InputError(
            f"the layouts' units are ambiguous: {stated[0]} states its unit of time "
            f"({layouts[stated[0]].time_unit}), but {bare[0]} states none. Give units in all of them, "
            "with headers such as 'speed (parts/min)', 'mtbf (min)' and 'mttr (min)', or in none"
        )
    first, unit = next((name, line.time_unit) for name, line in layouts.items())
    converted = {name: x.in_unit(unit) for name, x in layouts.items() if unit and x.time_unit != unit}
    note = f"All figures use the time unit of {first} ({unit}). Converted: {listed(list(converted))}."
    return {**layouts, **converted}, [note] if converted else []


def twins(lines: Sequence[Line]) -> list[int]:
    """For each line, the index of the first with the same physics."""
    first: dict[object, int] = {}
    return [
        first.setdefault((tuple(map(_machines, line.stations)), line.buffers), index)
        for index, line in enumerate(lines)
    ]


def station_streams(lines: Sequence[Line]) -> list[tuple[int, ...]]:
    """A random stream for each station of each line, shared with its best match in an earlier line."""
    likenesses: list[Callable[[int, Station], object]] = [
        lambda _, station: (station.name, _machines(station)),
        lambda _, station: _machines(station),  # before the name, which may be just a row number
        lambda _, station: station.name,
        lambda position, _: position,
    ]
    known: list[dict[object, list[int]]] = [{} for _ in likenesses]
    unused = count()
    streams = []
    for line in lines:
        chosen: dict[int, int] = {}
        for likeness, earlier in zip(likenesses, known, strict=True):
            for i, station in enumerate(line.stations):
                taken = set(chosen.values())
                free = [stream for stream in earlier.get(likeness(i, station), ()) if stream not in taken]
                if free:
                    chosen.setdefault(i, free[0])
        streams.append(tuple(chosen[i] if i in chosen else next(unused) for i in range(len(line.stations))))
        for likeness, earlier in zip(likenesses, known, strict=True):
            for i, stream in enumerate(streams[-1]):
                if stream not in (alike := earlier.setdefault(likeness(i, line.stations[i]), [])):
                    alike.append(stream)
    return streams


def _machines(station: Station) -> tuple[object, ...]:
    """The physics, without the last digits, which a change of unit disturbs."""
    return station.servers, *(x and f"{x:.11g}" for x in (station.speed, station.mtbf, station.mttr))
