"""Columns of numbers and durations: 12.5, "12,5", "0:12:30", "1h 30min" or "750 s"."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.tables.cells.numbers import is_ambiguous, marks_shown, read_amount
from bufferopt.tables.formats.columns import Texts, distinct
from bufferopt.tables.formats.grid import quoted

_SAMPLE = 2000  # different texts that are asked for the decimal mark
_ISO = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")
_TWO_PARTS = re.compile(r"\d+:\d\d(?:[.,]\d+)?")
_MINUTES = "min"


class Durations(NamedTuple):
    """A cell is NaN in both arrays if it is blank or not a number."""

    bare: NDArray[np.float64]
    """Numbers without a unit. 11:18 is 11.3, whether of hours or of minutes."""
    seconds: NDArray[np.float64]
    """Those that state their unit."""


def decimal_mark(texts: Texts, usual: str | None, place: str) -> str:
    sample = pc.unique(texts)[:_SAMPLE].to_pylist()
    if len(shown := marks_shown(sample)) == 1:
        return shown.pop()
    if usual is None and (unclear := next(filter(is_ambiguous, sample), None)):
        raise InputError(
            f"{place}: {quoted(unclear)} is ambiguous. Say which mark is the decimal one, with --decimal . "
            "or --decimal ,"
        )
    return usual or "."


def read_durations(texts: Texts, decimal: str) -> Durations:
    values, which = distinct(texts)
    parts = pc.extract_regex(
        values, rf"^(?P<number>-?\d{{1,19}}(?:[{decimal}]\d+)?(?:[eE][-+]?\d\d?)?)(?P<unit> s)?$"
    )
    number, unit = (pc.struct_field(parts, name) for name in ("number", "unit"))
    plain = pc.replace_substring(number, ",", ".").cast("float64").to_numpy(zero_copy_only=False)
    has_unit = pc.equal(unit, " s").fill_null(False).to_numpy(zero_copy_only=False)
    bare, seconds = np.where(has_unit, np.nan, plain), np.where(has_unit, plain, np.nan)
    others = np.flatnonzero(np.isnan(plain))
    for index, text in zip(others, values.take(others).to_pylist(), strict=True):
        bare[index], seconds[index] = _duration(text, decimal)
    return Durations(bare[which], seconds[which])


def _duration(text: str, decimal: str) -> tuple[float, float]:
    if len(text) > 2 and (match := _ISO.fullmatch(text)):
        return np.nan, float(np.dot([float(part or 0) for part in match.groups()], (86400, 3600, 60, 1)))
    with suppress(InputError):
        amount = read_amount(text, decimal=decimal, is_strict=False, clock_unit=_MINUTES)
        if _TWO_PARTS.fullmatch(text):
            return float(amount.value / units.ratio(_MINUTES, "s")), np.nan
        if not amount.suffix:
            return float(amount.value), np.nan
        if unit := units.duration_unit(amount.suffix):
            return np.nan, float(amount.value * units.ratio(unit, "s"))
    return np.nan, np.nan
