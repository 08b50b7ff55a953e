"""What the user may say about a table, where the table leaves it open."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bufferopt.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Reading:
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """From a header to what it means, in the words of any header that is known."""
    ignore_columns: tuple[str, ...] = ()
    needs_stops: bool = True
    """False where a log is to give them."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
