"""A log once it is read: stretches of time in which a machine was in one state."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from bufferopt.logs.local_time import LocalTime
from bufferopt.notes import Kind, Note

Seconds: TypeAlias = NDArray[np.float64]
WHOLE_LINE = -1
"""The machine of a planned spell that names none."""


class State(IntEnum):
    RUNNING = 0
    DOWN = 1
    WAITING = 2
    """Starved or blocked."""
    PLANNED = 3
    """Not meant to run: no orders, a break, planned maintenance."""


@dataclass(frozen=True)
class Machine:
    name: str
    station: str


@dataclass
class Account:
    """What became of the rows, and what the user must be told."""

    tables: list[str] = field(default_factory=list)
    rows_read: int = 0
    skipped: dict[str, tuple[int, str]] = field(default_factory=dict)
    """By reason: how many rows, and where one of them stands."""
    notes: list[Note] = field(default_factory=list)

    def skip(self, spells: pd.DataFrame, is_out: ArrayLike, reason: str) -> pd.DataFrame:
        """The other spells."""
        is_out = np.asarray(is_out, bool)
        if not is_out.any():
            return spells
        count, example = self.skipped.get(reason, (0, self.first_place(spells, is_out)))
        self.skipped[reason] = count + int(spells["rows"].to_numpy()[is_out].sum()), example
        return spells[~is_out]

    def first_place(self, spells: pd.DataFrame, among: ArrayLike) -> str:
        table, row = (spells[name].to_numpy()[np.asarray(among, bool)] for name in ("table", "row"))
        first = np.lexsort((row, table))[0]
        return f"{self.tables[table[first]]}, row {row[first]}"

    def note(self, kind: Kind, text: str, subject: str = "") -> None:
        if text not in self.notes:
            self.notes.append(Note(kind, text, subject))


@dataclass(frozen=True)
class Log:
    spells: pd.DataFrame
    """By machine and start, with these columns:

    - ``machine``, ``reason``: indices into ``machines`` and ``reasons``.
    - ``state``: a State.
    - ``start``, ``end``: seconds since 1970, in UTC if the log's zone is known. A stop may lack its end.
    - ``duration``: the seconds that the row states, or NaN. ``rounding`` is the step of its last digit.
    - ``has_end``: whether the end was stated, and not worked out from the duration.
    - ``table``, ``row``: where it was read. ``rows`` counts the samples that it stands for.
    """
    machines: tuple[Machine, ...]
    reasons: tuple[str, ...]
    """The first is "", for none."""
    resolution: float
    """The step of the log's clock in seconds: 1, 60, or a day where it has dates alone."""
    local_time: LocalTime | None
    """None where the times are plain numbers, which no calendar fits."""


def changes(*columns: ArrayLike) -> NDArray[np.bool_]:
    """Whether each row is the first, or differs from the one before in any of these columns."""
    arrays = [np.asarray(column) for column in columns]
    differs = np.ones(len(arrays[0]), bool)
    differs[1:] = np.any([array[1:] != array[:-1] for array in arrays], axis=0)
    return differs
