"""Finding a grid's header, and the column of each field."""

from dataclasses import dataclass
from itertools import islice, zip_longest

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.tables.formats.grid import Grid, is_blank, looks_numeric, quoted
from bufferopt.tables.formats.kind import HEADER_DEPTH
from bufferopt.tables.lines import fields as vocabulary
from bufferopt.tables.lines.fields import DOWNTIME, NAMES, SPEED, UPTIME
from bufferopt.tables.lines.header.titles import (
    Meaning,
    fields_named,
    meaning_of,
    near_miss,
    words_of,
)

_EXPECTED = "A line file has a header such as station,servers,speed,mtbf,mttr,buffer"


@dataclass(frozen=True)
class Column:
    index: int
    title: str
    meaning: Meaning

    @property
    def field(self) -> str:
        return self.meaning.field


@dataclass(frozen=True)
class Header:
    row: int
    body: int
    """The first row after the header and its row of units."""
    titles: tuple[str, ...]
    """Of every column, with what the rows above and below the header add."""
    columns: tuple[Column, ...]
    """Those that the line is read from."""
    notes: tuple[str, ...]

    def having(self, *fields: str) -> list[Column]:
        """The columns of these fields, in the order of the fields."""
        return [column for field in fields for column in self.columns if column.field == field]

    @property
    def numeric(self) -> list[Column]:
        return [column for column in self.columns if column.field not in NAMES]


def _best_row(grid: Grid) -> tuple[int, set[str]]:
    filled = islice((i for i, row in enumerate(grid.rows) if not is_blank(row)), HEADER_DEPTH)
    named = ((i, fields_named(grid.rows[i])) for i in filled)
    return max(named, key=lambda item: len(item[1]), default=(-1, set()))


def likeness(grid: Grid) -> int:
    """How many fields the best row names, counting a speed twice. From 3 up, the grid is meant as a line."""
    fields = _best_row(grid)[1]
    return len(fields) + bool(fields.intersection(SPEED))


def find_header(grid: Grid, needs_stops: bool = True) -> Header:
    row, fields = _best_row(grid)
    if row < 0:
        raise InputError(f"{grid.name} is empty. {_EXPECTED}")
    if len(fields) < 3 and any(
        len(fields_named(cells)) > 2 for cells in zip_longest(*grid.rows[:HEADER_DEPTH])
    ):
        raise InputError(
            f"{grid.name} has a column for each station. Transpose it, to a row for each station"
        )
    if not fields:
        first = quoted(" | ".join(grid.text(row, i)[:60] for i in range(len(grid.rows[row]))))
        raise InputError(f"{grid.name} has no header: {grid.label(row)} is {first}. {_EXPECTED}")
    titles = _with_group_names(grid, row)
    if row + 1 < len(grid.rows) and not any(map(looks_numeric, grid.rows[row + 1])):
        lower = _with_group_names(grid, row + 1)
        if len(fields_named(lower)) > len(fields_named(titles)):
            row, titles = row + 1, lower
    titles, body = _with_units_row(grid, row, titles)
    reader = _Columns(grid, row, body, titles)
    header = Header(row, body, tuple(titles), tuple(reader.used), tuple(reader.notes))
    _require_physics(grid, header, needs_stops)
    return header


def _with_group_names(grid: Grid, row: int) -> list[str]:
    """The titles. One that means nothing alone may do so with the row above, as "max" under "Buffer"."""
    titles = [" ".join(grid.text(row, i).split()) for i in range(max(map(len, grid.rows[max(0, row - 1) :])))]
    group = ""
    for i, title in enumerate(titles if row else ()):
        above = grid.text(row - 1, i)
        group = above or group
        joined = f"{group} {title}" if title else above
        if not fields_named([title]) and fields_named([joined]):
            titles[i] = joined
    return titles


def _with_units_row(grid: Grid, row: int, titles: list[str]) -> tuple[list[str], int]:
    below = next((i for i in range(row + 1, len(grid.rows)) if not is_blank(grid.rows[i])), None)
    if below is None:
        return titles, row + 1
    texts = {i: grid.text(below, i) for i, title in enumerate(titles) if fields_named([title]) - set(NAMES)}
    if any(looks_numeric(text) and not units.rate_unit(text) for text in texts.values()):
        return titles, row + 1
    texts = {i: text.strip("()[] ") for i, text in texts.items() if words_of(text[:100])}
    joined = [f"{title} ({texts[i]})" if i in texts else title for i, title in enumerate(titles)]
    if not any(fields_named([joined[i]]) and not fields_named([texts[i]]) & set(NAMES) for i in texts):
        return titles, row + 1
    for i, text in texts.items():  # the header may state the same unit already
        stated, repeated = meaning_of(titles[i]), units.duration_unit(text) or units.rate_unit(text) or text
        if stated and stated.unit == repeated:
            joined[i] = titles[i]
    return joined, below + 1


class _Columns:
    """Sorts the columns into those that are used and those that are left, and refuses the doubtful."""

    def __init__(self, grid: Grid, row: int, body: int, titles: list[str]) -> None:
        self._grid, self._row, self._body, self._titles = grid, row, body, titles
        self.notes: list[str] = []
        meanings = [self._meaning(i) for i in range(len(titles))]
        known = [Column(i, titles[i], m) for i, m in enumerate(meanings) if m and not m.problem]
        self.used = [column for column in known if self._is_best(column, known)]
        self._fields = {column.field for column in self.used}
        for column in self.used:
            if column.meaning.doubt and column.field != "station" and not column.meaning.unit:
                self.notes.append(f"{grid.name}: column {column.title!r} was read as {column.field}.")
        left = sorted(set(range(len(titles))) - {column.index for column in self.used})
        self._refuse_unit_columns(left)
        if unused := [text for i in left if (text := self._leave(i, meanings[i]))]:
            self.notes.append(f"{grid.name}: columns not used: {', '.join(unused)}.")

    def _values(self, index: int) -> list[str]:
        texts = (self._grid.text(row, index) for row in range(self._body, len(self._grid.rows)))
        return [text for text in texts if text]

    def _meaning(self, index: int) -> Meaning | None:
        title = self._titles[index]
        meaning = meaning_of(title)
        values = self._values(index)
        if title.lower() == "machine" and "servers" not in fields_named(self._titles):
            counts = [int(value) for value in values if value.isdecimal() and len(value) < 3]
            if len(counts) == len(values) and counts != sorted(set(counts)):
                return None  # how many, not which
        if meaning is None or meaning.problem or meaning.field in NAMES:
            return meaning
        if meaning.doubt and not any(map(looks_numeric, values)):
            return None
        if values and all(value.endswith("%") for value in values if looks_numeric(value)):
            is_share = meaning.field in ("mtbf", "mttr", "failure_rate") and not meaning.unit
            if is_share and any(map(looks_numeric, values)) and not title.lower().startswith("mt"):
                return meaning_of(f"{title} %")
        return meaning

    @staticmethod
    def _is_best(column: Column, known: list[Column]) -> bool:
        """Columns of numbers under usual names are all read, and must agree."""
        if column.field not in NAMES and not column.meaning.doubt:
            return True
        rivals = [other for other in known if other.field in _same_quantity(column.field)]
        if column.field == "availability" and all(
            any(other.field in group for other in known) for group in (UPTIME, DOWNTIME)
        ):
            return False
        return column is min(rivals, key=lambda c: (c.meaning.doubt, "machine" in c.title.lower()))

    def _leave(self, index: int, meaning: Meaning | None) -> str | None:
        """What to say of a column that is not used. One that the line may need is refused."""
        title, values = self._titles[index], self._values(index)
        words = words_of(title[:100])
        has_numbers = any(map(looks_numeric, values))
        if not title:
            return f"number {index + 1}, which has no header" if has_numbers else None
        if vocabulary.REMARKS.intersection(words):
            return None
        where = f"{self._grid.at(self._row)}, column {quoted(title)}"
        advice = "If the line does not need this column, put 'note' in its header"
        if (
            "".join(words).replace("/", "") in vocabulary.BATCHES
            and "cycle_time" in self._fields
            and set(values) - {"1"}
        ):
            raise InputError(f"{where}: give the cycle time of one part, not of a batch. {advice}")
        meant = near_miss(title) if meaning is None or meaning.problem else None
        if words == ["machine"] and all(value.isdecimal() for value in values):
            meant = "servers"
        if (
            meaning
            and meaning.problem
            and meant in (None, meaning.field)
            and has_numbers
            and self._lacks(meaning.field)
        ):
            hint = "" if meaning.field in vocabulary.TIMED else f" Did you mean {meaning.field!r}?"
            raise InputError(f"{where}: {meaning.problem}.{hint} {advice}", column=meaning.field)
        if meant and self._lacks(meant) and (has_numbers or (meant in NAMES and values)):
            raise InputError(
                f"{where}: there is no such column. Did you mean {meant!r}? {advice}", column=meant
            )
        return f"{quoted(title)} (close to {meant!r})" if meant else quoted(title)

    def _lacks(self, field: str) -> bool:
        if field in (*UPTIME, *DOWNTIME, "availability"):
            return sum(bool(self._fields.intersection(g)) for g in (UPTIME, DOWNTIME, ["availability"])) < 2
        return not self._fields.intersection(_same_quantity(field))

    def _refuse_unit_columns(self, left: list[int]) -> None:
        seen = set()
        for i in left:
            if {"unit", "units", "uom"}.intersection(words_of(self._titles[i][:100])):
                seen |= {units.duration_unit(v) or units.rate_unit(v) for v in self._values(i)} - {None}
                if len(seen) > 1:
                    raise InputError(
                        f"{self._grid.at(self._row)}, column {quoted(self._titles[i])}: units in a column of "
                        "their own are not read. Put them in headers, as 'mtbf (h)', or cells, as '12 min'"
                    )


def _same_quantity(field: str) -> tuple[str, ...]:
    return next((g for g in (SPEED, UPTIME, DOWNTIME, ("buffer", "buffer_before")) if field in g), (field,))


def _require_physics(grid: Grid, header: Header, needs_stops: bool) -> None:
    where = grid.at(header.row)
    found = f"The header has {', '.join(quoted(title) for title in header.titles[:20] if title)}"
    if not header.having(*SPEED):
        raise InputError(f"{where}: column 'speed' is missing (or 'cycle time'). {found}", column="speed")
    up, down, share = header.having(*UPTIME), header.having(*DOWNTIME), header.having("availability")
    if share and not up and not down:
        raise InputError(
            f"{where}, column {share[0].title!r}: {AVAILABILITY_ALONE}. Add a column 'mttr'", column="mttr"
        )
    if not up and not down and (header.having("cycle_cv") or not needs_stops):
        return
    if not up and not down:
        raise InputError(
            f"{where}: columns 'mtbf' and 'mttr' are missing. Leave their cells blank for machines that "
            f"never fail. {found}",
            column="mtbf",
        )
    if not share and not (up and down):
        missing = "mttr" if up else "mtbf"
        raise InputError(
            f"{where}: column {missing!r} is missing (or 'availability'). {found}", column=missing
        )
    before = header.having("buffer_before")
    if before and (after := header.having(*vocabulary.BUFFER_FIELDS)):
        raise InputError(
            f"{where}: column {before[0].title!r} is about the buffer before a station, and "
            f"{after[0].title!r} about the one after it. Give every buffer on the row of the station before "
            "it, under 'buffer'"
        )


AVAILABILITY_ALONE = (
    "availability alone cannot size a buffer, because the length of the stops matters: one minute down in "
    "ten needs far less buffer than ten in a hundred"
)
