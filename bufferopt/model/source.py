"""What a line knows of the table that it was read from."""

from dataclasses import dataclass
from typing import Literal, Protocol

from bufferopt.model.station import Station


@dataclass(frozen=True, kw_only=True)
class ColumnReading:
    """How one column of a file was taken."""

    header: str
    status: Literal["read", "harmless", "ignored", "unmodelled", "unknown"]
    """The user asked for "ignored". The last two raise a caveat."""
    meaning: str | None = None
    """The column of the line file that it stands for."""
    unit: str | None = None


class Source(Protocol):
    @property
    def name(self) -> str:
        """The file as the user named it, with the sheet if there is one."""

    def locate(self, station: Station, column: str) -> str:
        """Such as "line.csv, row 3, column 'buffer'"."""
