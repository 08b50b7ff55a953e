"""What the user may say about a log, and the limits of one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bufferopt.errors import InputError
from bufferopt.logs.local_time import zone_named
from bufferopt.tables.cells.times import DATE_ORDERS
from bufferopt.tables.formats.limits import MEGABYTE, Limits

LIMITS = Limits(
    "a log",
    file_bytes=2000 * MEGABYTE,
    workbook_bytes=200 * MEGABYTE,
    unpacked_bytes=2000 * MEGABYTE,
    rows=20_000_000,
    columns=256,
    cells=200_000_000,
)
"""Of each file. Arrow's text columns end at 2 GB."""
MAX_MACHINES = 2_000
MAX_LABELS = 50_000
"""Different states and reasons. A column with more holds free text."""


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore_columns: Sequence[str] = ()
    states: Mapping[str, str] = field(default_factory=dict)
    machines: Mapping[str, str] = field(default_factory=dict)
    dates: str | None = None
    timezone: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name in ("columns", "states", "machines"):
            pairs = getattr(self, name)
            if not isinstance(pairs, Mapping) or not all(isinstance(value, str) for value in pairs.values()):
                raise InputError(f"{name} must map each text in the log to what it means, not {pairs!r}")
        for name, allowed in (("dates", DATE_ORDERS), ("decimal", (".", ","))):
            if (value := getattr(self, name)) is not None and value not in allowed:
                raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")
        if self.timezone is not None:
            zone_named(self.timezone)

    def as_flags(self) -> dict[str, object]:
        """By their names on the command line, where each column, state and machine has a flag of its own."""
        return {
            name.removesuffix("s") if name != "dates" else name: value or None
            for name, value in vars(self).items()
        }
