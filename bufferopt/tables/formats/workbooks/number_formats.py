"""The meaning that a cell's format gives its number: a percentage, a duration, a date or a unit."""

import math
import re
from datetime import datetime, timedelta
from decimal import Decimal

from bufferopt import units
from bufferopt.tables.formats.grid import Cell, Formatted, duration_cell, text_of

_TIME_OR_DATE = "[<1]h:mm:ss;yyyy-mm-dd"  # a time in Chinese, but a date in Japanese and Korean
BUILT_IN = {
    number: code
    for code, numbers in {
        "0%": (9, 67),
        "0.00%": (10, 68),
        "yyyy-mm-dd": (14, *range(27, 32), 36, 50, 51, 54, 57, 58, 71, 81),
        "d-mmm-yy": (15, 72),
        "d-mmm": (16, 73),
        "mmm-yy": (17, 74),
        "h:mm AM/PM": (18,),
        "h:mm:ss AM/PM": (19,),
        "h:mm": (20, 32, 75),
        "h:mm:ss": (21, 33, 76),
        "yyyy-mm-dd h:mm": (22, 77),
        "mm:ss": (45, 78),
        "[h]:mm:ss": (46, 79),
        "mm:ss.0": (47, 80),
        _TIME_OR_DATE: (34, 35, 52, 53, 55, 56),
    }.items()
    for number in numbers
}
"""The formats that a workbook names by number alone (ECMA-376, part 1, 18.8.30), or their Western likes."""

_EPOCH = datetime(1899, 12, 30)
_DAYS_TO_1904, _DAYS_TO_1982 = 1462, 30_000
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_ISO_DURATION = re.compile(r"-?P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_ISO_TIME = re.compile(r"T?()(\d+):(\d+):?([\d.]+)?Z?")


def formatted(value: float, format: str, *, counts_from_1904: bool = False) -> Cell:
    if not format or not math.isfinite(value):
        return value
    section = format.split(";")[format == _TIME_OR_DATE and value >= 1]
    code = _LITERAL.sub("", section).lower().replace("general", "")
    if "%" in code:
        return Formatted(value, format, f"{Decimal(repr(value)).scaleb(2):f}%")
    is_date, is_time = re.search("[dy]|mmm", code), re.search(r"[hs]|\[m", code)
    # A duration of over a day is often shown as a date early in 1900, and a whole date as its time alone.
    if is_time and abs(value) < (366 if is_date else _DAYS_TO_1982):
        duration = timedelta(seconds=float(f"{value * 86400:.14g}"))
        return duration_cell(duration, format=format, hides_seconds="h" in code and "s" not in code)
    if (is_date or is_time) and 0 <= value < 2e6:
        value += _DAYS_TO_1904 * counts_from_1904
        moment = _EPOCH + timedelta(seconds=round(value * 86400))
        return Formatted(value, format, str(moment).removesuffix(" 00:00:00"))
    suffix = "".join(text or letter for text, letter in _LITERAL.findall(section)).strip()
    if suffix == "%" or units.duration_unit(suffix) or units.rate_unit(suffix):
        return Formatted(value, format, f"{text_of(value)} {suffix}")
    return value


def from_iso(text: str, format: str = "") -> Cell:
    """A date, a time of day or a duration that is stored as ISO 8601 text."""
    if match := _ISO_DURATION.fullmatch(text) or _ISO_TIME.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups())
        days = (days + hours / 24 + minutes / 1440 + seconds / 86400) * (-1 if text[0] == "-" else 1)
        usual = "[h]:mm:ss"
    else:
        days = (datetime.fromisoformat(text).replace(tzinfo=None) - _EPOCH) / timedelta(days=1)
        days -= 1 <= days < 61  # spreadsheets count a 29 February 1900
        usual = "yyyy-mm-dd h:mm:ss"
    cell = formatted(days, format)
    return cell if isinstance(cell, Formatted) else formatted(days, usual)
