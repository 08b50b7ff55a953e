"""The plant's clock against UTC. Lengths are measured in UTC, and shifts are told on the plant's clock."""

from dataclasses import dataclass, field, replace
from typing import Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bufferopt.errors import InputError
from bufferopt.tables.cells.times import DAY, HOUR

_SHORTEST_SEASON = 20 * DAY  # offsets that change more often than this come from clocks in several zones


@dataclass(frozen=True, eq=False)
class LocalTime:
    changes: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    """The moments, in UTC, at which the clocks were put forward or back."""
    offsets: NDArray[np.float64] = field(default_factory=lambda: np.zeros(1))
    """Seconds ahead of UTC: at first, and after each change."""
    is_known: bool = False

    @classmethod
    def of_zone(cls, name: str, first: float, last: float) -> Self:
        moments = np.arange(first // DAY - 2, last // DAY + 2, 1 / 48) * DAY
        utc = pd.to_datetime(moments.round().astype(np.int64), unit="s")
        local = utc.tz_localize("UTC").tz_convert(zone_named(name)).tz_localize(None)
        return cls._of(moments.round(), (local - utc).total_seconds().to_numpy())

    @classmethod
    def of_rows(cls, moments: NDArray[np.float64], offsets: NDArray[np.float64]) -> Self:
        """From the offsets that a log states. Between two rows, a change is put early on a Sunday."""
        order = np.argsort(moments)
        moments, found = moments[order], cls._of(moments[order], offsets[order])
        if np.any(np.diff(found.changes) < _SHORTEST_SEASON):
            return cls(offsets=np.array([np.quantile(offsets, 0.5, method="lower")]), is_known=True)
        sundays = _last_sunday(found.changes + found.offsets[:-1]) + 2 * HOUR - found.offsets[:-1]
        rows_before = moments[np.maximum(np.searchsorted(moments, found.changes) - 1, 0)]
        return replace(
            found, changes=np.where(sundays > rows_before, np.minimum(sundays, found.changes), found.changes)
        )

    @classmethod
    def _of(cls, moments: NDArray[np.float64], offsets: NDArray[np.float64]) -> Self:
        after = np.flatnonzero(np.diff(offsets)) + 1
        return cls(moments[after], offsets[np.concatenate([[0], after])], is_known=True)

    def local(self, utc: NDArray[np.float64]) -> NDArray[np.float64]:
        return utc + self.offsets[np.searchsorted(self.changes, utc, side="right")]

    def utc(self, local: NDArray[np.float64], *, second_pass: bool = False) -> NDArray[np.float64]:
        """In the hour that autumn repeats, the first pass unless the second is asked for."""
        before, after = self.offsets[:-1], self.offsets[1:]
        thresholds = self.changes + (after if second_pass else np.maximum(before, after))
        return local - self.offsets[np.searchsorted(thresholds, local, side="right")]


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, TypeError):
        raise InputError(
            f"there is no time zone {name!r}. Name it as in Europe/Berlin or America/Chicago"
        ) from None


def _last_sunday(local: NDArray[np.float64]) -> NDArray[np.float64]:
    return ((local // DAY - 3) // 7 * 7 + 3) * DAY  # 1970 began on a Thursday


def may_cross_a_clock_change(start: NDArray[np.float64], end: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Whether spells on a plant's clock touch an hour that Europe or North America skips or repeats."""
    early, late = np.fmin(start, end), np.fmax(start, end)
    sunday = _last_sunday(np.nan_to_num(late))
    dates = pd.to_datetime(sunday.astype(np.int64), unit="s")
    month, day = dates.month.to_numpy(), dates.day.to_numpy()
    is_change = (np.isin(month, (3, 10)) & (day >= 25)) | ((month == 3) & (day >= 8) & (day <= 14))
    is_change |= (month == 11) & (day <= 7)
    return np.asarray(is_change & (early < sunday + 3 * HOUR) & (late >= sunday + HOUR))
