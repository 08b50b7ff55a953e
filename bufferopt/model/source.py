"""What a line knows of the table that it was read from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

from bufferopt.model.station import Station
from evaluator.checks import InputError


@dataclass(frozen=True, kw_only=True)
class ColumnReading:
    """How one column of a file was taken."""

    header: str
    status: Literal["read", "harmless", "ignored", "unmodelled", "unknown"]
    """The user asked for "ignored". The last two raise a caveat."""
    meaning: str | None = None
    """The column of the line file that it stands for."""
    unit: str | None = None
    remark: str | None = None
    """What was done with it, where the meaning does not say."""


class BufferUnit(NamedTuple):
    """How a table measures a buffer, if not in places."""

    unit: str
    """Of time or of length."""
    part_length: float | None = None
    """In that unit, if it is one of length."""


@dataclass(frozen=True)
class Measure:
    """A buffer as a time of flow or a length."""

    amount: float
    unit: str


class Source(Protocol):
    @property
    def name(self) -> str:
        """The file as the user named it, with the sheet if there is one."""

    def locate(self, station: Station, column: str) -> str:
        """Such as "line.csv, row 3, column 'buffer'"."""

    def error(self, station: Station, column: str, message: str) -> InputError:
        """One that names the cell."""

    @property
    def buffer_units(self) -> Mapping[str, BufferUnit]:
        """By the name of the station before the buffer."""
