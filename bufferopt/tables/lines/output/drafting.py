"""A line as rows of cells: in its source's own form, or in the plain one."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from bufferopt.model import Line, Station, Stop
from bufferopt.tables.cells.numbers import respelled
from bufferopt.tables.formats.grid import Cell, is_blank, text_of
from bufferopt.tables.lines.fields import FIELDS, PHYSICS
from bufferopt.tables.lines.source import Record, Table

_ORDER = [field.name for field in FIELDS.values() if not field.gives]
_TIMES = ("speed", "mtbf", "mttr")
_DEFAULTS = {name: getattr(Stop, name, getattr(Station, name, None)) for name in _ORDER if name != "servers"}


@dataclass
class Draft:
    titles: list[str]
    """A title for each column that stands on its own, for formats with a single header."""
    body: list[list[Cell]]
    head: list[list[Cell]]
    """The rows down to the header and its units."""
    foot: list[list[Cell]] = field(default_factory=list)
    decimal: str = "."
    header_row: int = 0

    @property
    def rows(self) -> list[list[Cell]]:
        return [*self.head, *self.body, *self.foot]


def drafts(line: Line, *, as_text: bool) -> Iterator[Draft]:
    """Ways to write the line, from the closest to its source to the plainest. Not all are true to it."""
    if isinstance(line.source, Table):
        if as_text and line.source.grid.dialect:
            yield _edited(line, line.source, respell=False, own_times=True)
        yield _edited(line, line.source, respell=True, own_times=True)
        yield _edited(line, line.source, respell=True, own_times=False)
    yield _plain(line)


def _entries(line: Line, *, buffer_before: bool = False) -> list[dict[str, Cell]]:
    """What each row must say."""
    buffers = (None, *line.buffers) if buffer_before else (*line.buffers, None)
    return [
        _entry(option, buffer, k)
        for station, buffer in zip(line.stations, buffers, strict=True)
        for option in (station, *station.alternatives)
        for k in range(len(option.stops) or 1)
    ]


def _entry(station: Station, buffer: float | None, k: int) -> dict[str, Cell]:
    entry: dict[str, Cell] = {
        "station": station.name,
        "option": station.option,
        "buffer": None if k else buffer,
    }
    stop = station.stops[k] if station.stops else None
    entry["stop"] = stop.name if stop and stop.name != "stop 1" else None
    for name in set(_ORDER) - set(entry):
        owner = stop if FIELDS[name].owner == "stop" else None if k else station
        value = getattr(owner, name, None)
        entry[name] = None if value == _DEFAULTS.get(name) else value
    return entry


def _title(name: str, time_unit: str | None) -> str:
    if time_unit is None or FIELDS[name].kind not in ("duration", "rate"):
        return name
    return f"speed (parts/{time_unit})" if name == "speed" else f"{name} ({time_unit})"


def _plain(line: Line) -> Draft:
    entries = _entries(line)
    names = [
        name
        for name in _ORDER
        if name in (*_TIMES, "buffer") or any(entry[name] is not None for entry in entries)
    ]
    titles = [_title(name, line.time_unit) for name in names]
    return Draft(titles, [[entry[name] for name in names] for entry in entries], [list(titles)])


def _edited(line: Line, table: Table, *, respell: bool, own_times: bool) -> Draft:
    """The source's rows with the line's values. Without ``own_times``, plain columns replace its times."""
    grid, header = table.grid, table.header
    is_before = bool(header.having("buffer_before"))
    entries = _entries(line, buffer_before=is_before)
    records = [table.records.get((str(e["station"]), text_of(e["option"]) or None)) for e in entries]

    def copy(row: int) -> list[Cell]:
        return [grid.cell(row, index) for index in range(max(len(header.titles), len(grid.rows[row])))]

    draft = Draft(
        list(header.titles),
        [copy(record.row) if record else [None] * len(header.titles) for record in records],
        [copy(row) for row in range(header.body)],
        [row for footnote in table.footnotes for row in ([], copy(footnote))],
        "." if respell else table.decimal or ".",
        header.row,
    )
    if respell:
        for row in draft.body:
            for column in header.numeric:
                row[column.index] = respelled(row[column.index], table.decimal)
    for name in _ORDER:
        if name not in _TIMES:
            columns = header.having("buffer_before" if name == "buffer" and is_before else name)
            _write_field(draft, name, [column.index for column in columns], entries, records)
    if not own_times:
        old = sorted(column.index for column in header.having(*PHYSICS))
        for name in reversed(_TIMES):
            _insert(draft, old[-1] + 1, _title(name, line.time_unit), [e[name] for e in entries])
        for index in reversed(old):
            del draft.titles[index]
            for cells in (*draft.head[header.row :], *draft.body):
                del cells[index]
    if grid.dialect and grid.dialect.declares_delimiter and is_blank(draft.head[0]):
        del draft.head[0]
        draft.header_row -= 1
    return draft


def _write_field(
    draft: Draft,
    name: str,
    indices: list[int],
    entries: list[dict[str, Cell]],
    records: list[Record | None],
) -> None:
    wanted = [entry[name] for entry in entries]
    if not indices:
        numbered = [f"W{i + 1}" for i in range(len(wanted))]
        if wanted != (numbered if name == "station" else [None] * len(wanted)):
            end = max(index for index, title in enumerate(draft.titles) if title) + 1
            _insert(draft, end, name, wanted)
        return
    for row, value, record in zip(draft.body, wanted, records, strict=True):
        for index in indices:
            if FIELDS[name].kind == "text":
                is_said = text_of(row[index]) == text_of(value)
            else:
                default = _DEFAULTS.get(name)
                is_said = (record.numbers.get(name, default) if record else default) == (
                    default if value is None else value
                )
            if not is_said:
                row[index] = value


def _insert(draft: Draft, index: int, title: str, cells: list[Cell]) -> None:
    draft.titles.insert(index, title)
    for number, row in enumerate(draft.head[draft.header_row :]):
        row.insert(index, None if number else title)
    for row, cell in zip(draft.body, cells, strict=True):
        row.insert(index, cell)
