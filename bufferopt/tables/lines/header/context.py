"""What a column means in its table: its cells and the other headers settle what its own header leaves open.

Each rule takes the columns so far and gives them anew. One that drops out is judged in ``unread``.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.tables.cells.laws import holds_number
from bufferopt.tables.formats.grid import Grid
from bufferopt.tables.lines.fields import DOWNTIME, FIELDS, NAMES, SPEED, UPTIME, same_quantity
from bufferopt.tables.lines.header.columns import Column, Header, cell_error
from bufferopt.tables.lines.header.options import Reading, say_so
from bufferopt.tables.lines.header.titles import meaning_of, parted, words_of
from bufferopt.tables.lines.header.words import BUFFER_TYPES, END_TYPES, VERSIONS

STEP_NUMBER = re.compile(r"(\D{0,12}?) ?(\d{1,9}(?:[.,]\d{1,9})?)")
_STEPS = {"step", "stage", "op", "operation"}
_GROUPS = {"station", "workstation", "workcenter", "workcentre", "work", "process"}
_AREAS = {"stage", "process", "workcenter", "workcentre", "work"}
"""One of these may hold machines in series, as "Machining" holds a lathe and a mill."""
_TOTALS = {
    "total_uptime": "uptime",
    "total_downtime": "(?:unplanned)?down|(?:stop|lost|breakdown)time|timedown|repairhours",
}


class Context:
    def __init__(self, grid: Grid, header: Header, reading: Reading) -> None:
        self._grid, self._header = grid, header
        self.notes: list[str] = []
        meanings = enumerate(map(reading.meaning, header.titles))
        self.columns = [Column(i, header.titles[i], meaning) for i, meaning in meanings if meaning]
        for rule in (
            self._ranges,
            self._by_cells,
            self._kinds_of_stop,
            self._counts,
            self._totals,
            self._spreads,
            self._complete,
            self._sizes,
            self._best_of_rivals,
        ):
            self.columns = list(rule())

    def _values(self, column: Column) -> list[str]:
        return self._header.values(self._grid, column.index)

    def _having(self, *fields: str, kind: str | None = None) -> list[Column]:
        return [c for c in self.columns if c.field in fields and kind in (None, c.meaning.kind)]

    def _error(self, column: Column, message: str, *meanings: str) -> InputError:
        advice = say_so(column.title, *meanings)
        return cell_error(self._grid, self._header.row, column.title, f"{message}. {advice}", column.field)

    def _ranges(self) -> Iterator[Column]:
        """ "mttr_min" is in minutes, but beside "mttr_max" it is the least."""
        titles = [" ".join(words_of(parted(title))) for title in self._header.titles]
        for column in self.columns:
            title, meaning = titles[column.index], column.meaning
            has_twin = (twin := re.sub(r"\bmin\b", "max", title, count=1)) != title and twin in titles
            if has_twin and not meaning.is_stated:
                meaning = meaning_of(re.sub(r"\bmin\b", "minimum", title, count=1)) or meaning
            if meaning.problem and meaning.is_stated:
                raise self._error(column, meaning.problem, f"{meaning.field} (min)")
            if not meaning.problem:
                yield replace(column, meaning=meaning)

    def _by_cells(self) -> Iterator[Column]:
        for column in self.columns:
            meaning, values = column.meaning, self._values(column)
            numbers = list(filter(holds_number, values))
            if meaning.is_stated:
                yield column
            elif column.field in NAMES:
                if self._holds_names(column, values):
                    yield column
            elif numbers and all(number.endswith("%") for number in numbers) and _may_be_share(column):
                if share := meaning_of(f"{column.title} %"):
                    yield replace(column, meaning=share)
            elif _is_a_count(column, numbers):
                continue
            elif numbers or not (meaning.doubt or meaning.kind) or (meaning.unit and not values):
                yield column

    def _holds_names(self, column: Column, values: list[str]) -> bool:
        if column.title.lower() == "machine" and not self._having("servers"):
            counts = [int(value) for value in values if value.isdecimal() and len(value) < 3]
            return not (len(counts) == len(values) and counts != sorted(set(counts)))  # how many, not which
        if column.field == "row_type":
            return any(BUFFER_TYPES.search(value.lower()) or value.lower() in END_TYPES for value in values)
        if column.field == "sequence":
            return len(set(values)) > 1 and (not column.meaning.doubt or all(map(holds_number, values)))
        return not (
            column.meaning.doubt and column.field in ("stop", "feeds") and all(map(holds_number, values))
        )

    def _kinds_of_stop(self) -> Iterator[Column]:
        """A further word names a kind of stop only where two columns share it."""

        def is_whole(kind: str) -> bool:
            groups = ((*UPTIME, "stops_seen"), DOWNTIME, ("availability",))
            return sum(bool(self._having(*group, kind=kind)) for group in groups) >= 2

        kinds = {kind for kind in {column.meaning.kind for column in self.columns} if is_whole(kind)}
        for column in self.columns:
            kind = column.meaning.kind
            if not kind or column.meaning.is_stated or (kind in kinds and not VERSIONS.search(kind)):
                yield column
            elif kinds == {kind}:  # "Actual MTBF" and "Actual MTTR", and no others
                yield column.read_as(kind="")

    def _counts(self) -> Iterator[Column]:
        """A bare "Count" is of machines, but beside totals it is of stops."""
        has_total = any(column.field.startswith("total_") for column in self.columns)
        may_have_total = any(map(total_in, self.columns)) and not self._having("stops_seen")
        for column in self.columns:
            if column.field != "servers" or not column.meaning.doubt or self._having("stops_seen"):
                yield column
            elif (
                (has_total or self._having("stop")) and may_have_total and words_of(column.title) == ["count"]
            ):
                yield column.read_as(field="stops_seen")
            elif may_have_total and any(re.match(r"\d\d", value) for value in self._values(column)):
                raise self._error(column, "this may count machines or stops", "servers", "stops")
            else:
                yield column

    def _totals(self) -> Iterator[Column]:
        """Uptime and downtime are means, but beside a count of stops they are totals."""
        is_counted = any(words_of(c.title) != ["stops", "seen"] for c in self._having("stops_seen"))
        for column in self.columns:
            if not is_counted or not (total := total_in(column)):
                yield column
            elif self._is_beside_one_mean(column):
                raise self._error(column, "this may be a total or a mean for one stop", total, column.field)
            else:
                yield column.read_as(field=total, doubt=0)

    def _is_beside_one_mean(self, column: Column) -> bool:
        means = self._having("mtbf", "mttr", kind=column.meaning.kind)
        fields = {c.field for c in means if "mt" in c.title.lower()}
        return bool(fields) and column.field not in fields

    def _spreads(self) -> Iterator[Column]:
        """A deviation or a range without a unit has that of its mean."""
        for column in self.columns:
            time, _, figure = column.field.rpartition("_")
            if figure not in ("std", "least", "usual", "most"):
                yield column
                continue
            kind = column.meaning.kind
            means = self._having(time, f"{time}_least", kind=kind)
            if not means and not self._having(*same_quantity(time), kind=kind):
                if figure == "std":
                    raise self._error(
                        column,
                        f"this may be a standard {time.replace('_', ' ')} or a standard deviation, and no "
                        "column gives the mean",
                        f"{time} (s)" if time == "cycle_time" else f"{time} (min)",
                    )
                yield column.read_as(field=time) if figure == "usual" else column
            elif means and not (column.meaning.unit or column.meaning.noun):
                mean = means[0].meaning
                yield column.read_as(unit=mean.unit, noun=mean.noun, clock_unit=mean.clock_unit)
            else:
                yield column

    def _complete(self) -> list[Column]:
        """Without those that say nothing alone."""
        for _ in range(2):  # one that is needed may itself drop out
            self.columns = [
                c
                for c in self.columns
                if not (needs := FIELDS[c.field].needs) or self._having(*needs.split())
            ]
        return self.columns

    def _sizes(self) -> Iterator[Column]:
        """Words for a size that need not be a buffer's places."""
        for column in self.columns:
            words = words_of(column.title)
            if column.meaning.is_stated:
                yield column
            elif column.field == "buffer" and words[0] == "length":  # as likely that of the machine
                yield from [column] * bool(self._having("part_length"))
            elif column.field == "capacity" and column.meaning.doubt:  # "Size", on the rows of buffers alone
                rows = (
                    r
                    for r in range(self._header.body, len(self._grid.rows))
                    if self._grid.text(r, column.index)
                )
                if not any(
                    self._grid.text(row, speed.index) for row in rows for speed in self._having(*SPEED)
                ):
                    yield column
            elif (
                words == ["buffer", "min"]
                and column.field == "min_buffer"
                and not self._having("buffer", "max_buffer")
            ):
                self.notes.append(
                    f"column {column.title!r} was read as a minimum; for minutes, write 'Buffer (min)'."
                )
                yield column
            elif column.field == "speed" and words[0] == "capacity":
                if any(set(self._values(count)) - {"1"} for count in self._having("servers")):
                    if len(self._having(*SPEED)) == 1:
                        raise self._error(column, "this may be the rate of one machine or of all", "speed")
                    continue
                yield column
            elif column.field != "capacity" or not all(
                self._having(*g) for g in (["servers"], ["buffer"], SPEED)
            ):
                yield column  # the rows settle it

    def _best_of_rivals(self) -> Iterator[Column]:
        """Columns of numbers under usual names, and all rates with a unit, are read and must agree."""
        for column in self.columns:
            field, meaning = column.field, column.meaning
            rivals = self._having(*same_quantity(field), kind=meaning.kind)
            best = min(
                rivals, key=lambda c: (not c.meaning.is_stated, c.meaning.doubt, "machine" in c.title.lower())
            )
            is_rate = field in SPEED and (meaning.unit or any(map(units.rate_unit, self._suffixes(column))))
            if field not in NAMES and (not meaning.doubt or (is_rate and meaning.doubt == 1)):
                yield column
            elif field == "availability" and self._having(*UPTIME) and self._having(*DOWNTIME):
                continue
            elif field == "station":
                yield from self._names(column, best)
            elif column is best:
                if meaning.doubt and not (
                    meaning.unit or meaning.noun or FIELDS[field].remark or field == "stops_seen"
                ):
                    self.notes.append(f"column {column.title!r} was read as {field}.")
                yield column

    def _suffixes(self, column: Column) -> list[str]:
        return [value.lstrip("0123456789., ") for value in self._values(column)]

    def _names(self, column: Column, name: Column) -> Iterator[Column]:
        """Beside the station's name, a step groups and orders the rows, and a machine tells them apart."""
        words, values = set(words_of(parted(column.title))), self._values(column)
        numbered = [STEP_NUMBER.fullmatch(value) for value in values]
        is_numbered = all(numbered) and len({match[1] for match in numbered if match}) == 1
        may_share_names = (_STEPS | _GROUPS).intersection(words_of(parted(name.title)))
        if column is name:
            yield column
            if words & _STEPS and not column.meaning.is_stated:
                yield column.read_as(field="parallel_group", doubt=0)
        elif words & _STEPS and is_numbered and len(set(values)) > 1 and not self._having("sequence"):
            yield column.read_as(field="sequence")
        elif words & (_STEPS | _GROUPS) and 1 < len(set(values)) < len(values):
            yield column.read_as(field="parallel_group", doubt=int(bool(words & _AREAS)))
        elif may_share_names and len(set(values)) > len(set(self._values(name))) > 0:
            yield column.read_as(field="machine_label")


def _may_be_share(column: Column) -> bool:
    is_time = column.field in ("mtbf", "mttr", "failure_rate") and not column.meaning.unit
    return is_time and not column.title.lower().startswith("mt")


def total_in(column: Column) -> str | None:
    """The total that a column of means could also be, by its header."""
    words = [word for word in words_of(parted(column.title)) if word not in column.meaning.kind.split()]
    is_mean = column.meaning.is_stated or {"mean", "average", "avg", "per", "/"}.intersection(words)
    if is_mean or column.field not in ("mtbf", "mttr"):
        return None
    return next((field for field, start in _TOTALS.items() if re.match(start, "".join(words))), None)


def _is_a_count(column: Column, numbers: list[str]) -> bool:
    """ "Rejects" and "Good parts" may be shares or numbers of parts."""
    digits = {"scrap": r"[1-9]\d*", "yield": r"(?!100$)[1-9][\d,]{2,}"}.get(column.field)
    is_open = digits and column.meaning.doubt and not column.meaning.unit
    return bool(is_open) and any(re.fullmatch(digits or "", number) for number in numbers)
