"""An answer in words, tables and chart data. Every string is plain text, which each medium escapes."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from bufferopt.report.charts import Chart


@dataclass(frozen=True)
class KeyFigure:
    label: str
    value: str
    unit: str = ""
    aside: str = ""
    """What to hold the value against, such as "as drawn 359"."""


@dataclass(frozen=True)
class Column:
    title: str
    cells: tuple[str, ...]
    words: bool = False
    """Words are set left and may wrap; numbers are set right and never do."""
    total: str = ""


@dataclass(frozen=True, kw_only=True)
class Table:
    title: str
    columns: tuple[Column, ...]
    caption: str = ""
    marked: tuple[int, ...] = ()
    """The rows to stress. The words must make sense without the stress."""
    page_only: bool = False
    brief: int | None = None
    """How many rows are enough for a terminal. None where every row is part of the answer."""
    keys: int = 1
    """How many of the first columns name a row."""

    @property
    def length(self) -> int:
        return len(self.columns[0].cells)

    @property
    def has_totals(self) -> bool:
        return any(column.total for column in self.columns)

    def rows(self, most: int | None) -> list[tuple[str, ...]]:
        return list(zip(*(column.cells[:most] for column in self.columns), strict=True))

    def split(self, room: float, width_of: Callable[[Column], float]) -> list["Table"]:
        """As few tables as fit in ``room``, of about one width. Each repeats the columns that name a row."""
        keys, rest = self.columns[: self.keys], self.columns[self.keys :]
        widths = [width_of(column) for column in rest]
        room -= sum(map(width_of, keys))

        def groups(most: int) -> list[list[Column]]:
            found: list[list[Column]] = []
            left = 0.0
            for column, width in zip(rest, widths, strict=True):
                if not found or width > left or len(found[-1]) == most:
                    found.append([])
                    left = room
                found[-1].append(column)
                left -= width
            return found

        even = min(map(groups, range(1, len(rest) + 2)), key=len) or [[]]
        return [replace(self, columns=(*keys, *group)) for group in even]

    def caption_for(self, most: int | None) -> str:
        if most is None or self.length <= most:
            return self.caption
        return f"The first {most} of {self.length:,} rows; --output or to_frame() gives all. {self.caption}"


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What it takes to judge a run and to repeat it."""

    inputs: tuple[Table, ...]
    assumptions: tuple[str, ...]
    settings: tuple[tuple[str, str], ...]
    command: str


@dataclass(frozen=True, kw_only=True)
class Description:
    title: str
    answer: tuple[str, ...]
    """A sentence or two."""
    key_figures: tuple[KeyFigure, ...] = ()
    findings: tuple[str, ...] = ()
    """What else is worth knowing."""
    warnings: tuple[str, ...] = ()
    """What the reader must see before relying on the answer."""
    assumed: tuple[str, ...] = ()
    """What was taken for granted where the input is silent. It is no cause for alarm."""
    body: tuple[Table | Chart, ...]
    basis: str
    """Where the figures come from, in a sentence."""

    @property
    def charts(self) -> list[Chart]:
        return [part for part in self.body if not isinstance(part, Table)]

    @property
    def main_tables(self) -> list[Table]:
        return [part for part in self.body if isinstance(part, Table) and not part.page_only]
