"""Finding a grid's header, and the verdict on each of its columns."""

from dataclasses import replace
from itertools import islice, zip_longest

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.model import ColumnReading
from bufferopt.notes import Note
from bufferopt.tables.cells.laws import holds_number
from bufferopt.tables.formats.grid import Grid, is_blank, quoted
from bufferopt.tables.formats.kind import HEADER_DEPTH
from bufferopt.tables.lines.fields import FIELDS, NAMES, RATES, SPEED
from bufferopt.tables.lines.header.columns import Column, Header
from bufferopt.tables.lines.header.context import Context
from bufferopt.tables.lines.header.options import IGNORE, Reading
from bufferopt.tables.lines.header.titles import words_of
from bufferopt.tables.lines.header.unread import unread

_EXPECTED = "A line file has a header such as station,servers,speed,mtbf,mttr,buffer"


def _best_row(grid: Grid, reading: Reading) -> tuple[int, set[str]]:
    filled = islice((i for i, row in enumerate(grid.rows) if not is_blank(row)), HEADER_DEPTH)
    named = ((i, reading.fields_named(grid.rows[i])) for i in filled)
    return max(named, key=lambda item: len(item[1]), default=(-1, set()))


def likeness(grid: Grid, reading: Reading) -> int:
    """How many main fields the best row names, with a speed as two. From 3 up, it is meant as a line."""
    fields = _best_row(grid, reading)[1]
    main = [name for name in fields if FIELDS[name].can_vary and name != "stop"]
    return len(main) + bool(fields.intersection(SPEED))


def find_header(grid: Grid, reading: Reading) -> Header:
    header = _bare_header(grid, reading)
    notes = [Note("reading", text) for text in _check_stated(grid, header, reading)]
    context = Context(grid, header, reading)
    header = replace(header, columns=tuple(context.columns))
    notes += [Note("reading", f"{grid.name}: {text}") for text in context.notes]
    used, readings = {column.index: column for column in reversed(header.columns)}, []
    for index, title in enumerate(header.titles):
        if index in used:
            readings.append(_reading(used[index]))
        elif title or header.values(grid, index):
            verdict, caveat = unread(grid, header, index, reading)
            readings.append(verdict)
            notes += [caveat] if caveat else []
    return replace(header, readings=tuple(readings), notes=tuple(notes))


def _reading(column: Column) -> ColumnReading:
    meaning = column.meaning
    unit, nouns = meaning.unit, meaning.noun and f"{meaning.noun}{'es' if meaning.noun[-1] in 'xhs' else 's'}"
    if unit and column.field in RATES:
        unit = f"{nouns or 'parts' if column.field == 'speed' else 1}/{unit}"
    elif column.field.endswith("probability"):
        unit = f"{unit or ''} per {meaning.noun or units.PART}".strip()
    remarks = [FIELDS[column.field].remark, meaning.kind and f"kind of stop {meaning.kind!r}"]
    remark = "; ".join(filter(None, remarks)) or None
    return ColumnReading(
        header=column.title, status="read", meaning=column.field, unit=unit or nouns, remark=remark
    )


def _check_stated(grid: Grid, header: Header, reading: Reading) -> list[str]:
    """An option that names no column is a slip. Returns notes."""
    found, said = set(map(reading.key_for, header.titles)), []
    for key in (key for key in reading.columns if key not in found):
        option = "--ignore-column" if reading.columns[key] == IGNORE else "--column"
        said.append(f"{grid.name} has no column {quoted(key)}, which {option} names.")
    if said and reading.needs_columns:
        raise InputError(f"{said[0]} Its header has {', '.join(quoted(t) for t in header.titles[:20] if t)}")
    return said


def _bare_header(grid: Grid, reading: Reading) -> Header:
    row, fields = _best_row(grid, reading)
    if row < 0:
        raise InputError(f"{grid.name} is empty. {_EXPECTED}")
    columns = zip_longest(*grid.rows[:HEADER_DEPTH])
    if len(fields) < 3 and any(len(reading.fields_named(cells) - set(NAMES)) > 2 for cells in columns):
        raise InputError(
            f"{grid.name} has a column for each station. Transpose it, to a row for each station"
        )
    if not fields:
        first = quoted(" | ".join(grid.text(row, i)[:60] for i in range(len(grid.rows[row]))))
        raise InputError(
            f"{grid.name} has no header: {grid.label(row)} is {first}. {_EXPECTED}. For headers in other "
            'words, say what each means, as in --column "Taktzeit=cycle time"'
        )
    titles = _with_group_names(grid, row, reading)
    if row + 1 < len(grid.rows) and not any(map(holds_number, grid.rows[row + 1])):
        lower = _with_group_names(grid, row + 1, reading)
        if len(reading.fields_named(lower)) > len(reading.fields_named(titles)):
            row, titles = row + 1, lower
    titles, body = _with_units_row(grid, row, titles, reading)
    return Header(row, body, tuple(titles))


def _with_group_names(grid: Grid, row: int, reading: Reading) -> list[str]:
    """The titles. One that means nothing alone may do so with the row above, as "max" under "Buffer"."""
    titles = [" ".join(grid.text(row, i).split()) for i in range(max(map(len, grid.rows[max(0, row - 1) :])))]
    group, repeated = "", {title for title in titles if titles.count(title) > 1}
    for i, title in enumerate(titles if row else ()):
        above = grid.text(row - 1, i)
        group = above or group
        joined = f"{group} {title}" if title else above
        own, both = reading.meaning(title), reading.meaning(joined)
        if both is None or both.problem or reading.stated(title):
            continue
        if both.kind:  # "MTBF" under "Jams", and again under "Breakdowns"
            titles[i] = joined if title in repeated else title
        elif own is None or own.problem or (own.doubt and own.field in ("stop", "capacity")):
            titles[i] = joined
    return titles


def _with_units_row(grid: Grid, row: int, titles: list[str], reading: Reading) -> tuple[list[str], int]:
    below = next((i for i in range(row + 1, len(grid.rows)) if not is_blank(grid.rows[i])), None)
    if below is None:
        return titles, row + 1
    texts = {
        i: grid.text(below, i) for i, title in enumerate(titles) if reading.fields_named([title]) - set(NAMES)
    }
    if any(holds_number(text) and not units.rate_unit(text) for text in texts.values()):
        return titles, row + 1
    texts = {i: text.strip("()[] ") for i, text in texts.items() if words_of(text)}
    joined = [f"{title} ({texts[i]})" if i in texts else title for i, title in enumerate(titles)]
    for i, text in texts.items():  # the header may state the same unit already
        stated, repeated = reading.meaning(titles[i]), units.duration_unit(text) or units.rate_unit(text)
        if stated and stated.unit == (repeated or text):
            joined[i] = titles[i]
    are_units = (
        reading.fields_named([joined[i]]) and not reading.fields_named([texts[i]]) & set(NAMES) for i in texts
    )
    return (joined, below + 1) if any(are_units) else (titles, row + 1)
