"""What the format readers are told about the table that they look for."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bufferopt.tables.formats.grid import Cell
from bufferopt.tables.formats.limits import Limits

HEADER_DEPTH = 100
"""The header is looked for in this many rows that are not blank."""


@dataclass(frozen=True)
class TableKind:
    limits: Limits
    fields_named: Callable[[Iterable[Cell]], set[str]]
    """The fields that a row names, were it the header."""
    name_field: str
    """The field that an index of names holds, if it has no title."""

    def index_title(self, header: Iterable[Cell]) -> str | None:
        return None if self.name_field in self.fields_named(header) else self.name_field
