"""What one column's header says: a field and its unit, a near miss, or nothing that a line needs."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache

from bufferopt import units
from bufferopt.tables.cells.numbers import CURRENCY
from bufferopt.tables.formats.grid import Cell, text_of
from bufferopt.tables.lines import fields as vocabulary
from bufferopt.tables.lines.fields import ALIASES, COUNTED, FILLERS

_LONGEST = 100
_CLOCK_UNITS = {"h mm": "h", "hh mm": "h", "mm ss": "min", "m ss": "min", "min sec": "min", "min s": "min"}
_PERCENT = ("%", "percent", "pct", "percentage", "per cent", "0 100")
_SCALES = ("k", "m", "thousand", "thousands", "million", "millions", "000", "1000")


@dataclass(frozen=True)
class Meaning:
    field: str
    doubt: int = 0
    """0 for a usual name; higher for names that often mean something else."""
    unit: str | None = None
    """A unit of time, "%", or a cost's currency."""
    clock_unit: str | None = None
    """The unit of the 11 in 11:18."""
    problem: str | None = None
    """Why the header, though it starts with the field's name, cannot be taken for it."""


def words_of(title: str) -> list[str]:
    text = unicodedata.normalize("NFKC", title).casefold().replace("−1", "-1")
    return re.findall(r"[^\W\d_]+(?:\^?-1\b)?|\d+|[/%#$€£¥₹]", text)


def fields_named(row: Iterable[Cell]) -> set[str]:
    """The fields that a row names, were it the header."""
    meanings = (meaning_of(text_of(cell)[: _LONGEST + 1]) for cell in row if isinstance(cell, str))
    return {meaning.field for meaning in meanings if meaning and not meaning.problem}


@lru_cache(maxsize=4096)
def meaning_of(title: str) -> Meaning | None:
    if len(title) > _LONGEST:
        return None
    meaning = _from_words(words_of(title))
    if meaning is None or meaning.problem:  # as in cycleTimeSec
        meaning = _from_words(words_of(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title))) or meaning
    if meaning and meaning.field == "min_buffer" and re.search(r"[(\[]\s*min\.?\s*[)\]]", title.lower()):
        return Meaning("buffer", problem="'min' could be minutes or a minimum; buffers are counted in places")
    return meaning


def _from_words(words: list[str]) -> Meaning | None:
    words = [word for word in words if word not in FILLERS][:16]
    if vocabulary.REMARKS.intersection(words):
        return None
    for length in range(len(words), 0, -1):
        name = "".join(words[:length]).replace("/", "per")
        if name in ALIASES:
            field, doubt = ALIASES[name]
            meaning = _qualified(name, field, doubt, _without_repeated_name(words[length:], field))
            return None if meaning and meaning.problem and (doubt or field in vocabulary.NAMES) else meaning
    if unit := units.rate_unit(" ".join(words)):  # as in "parts per hour" and "JPH"
        kinds = {"failure": "failure_rate", "repair": "repair_rate"}
        return Meaning(kinds.get(words[0].removesuffix("s"), "speed"), doubt=1, unit=unit)
    if len(words) > 2 and (unit := units.duration_unit(" ".join(words))):  # as in "seconds per part"
        return Meaning("cycle_time", doubt=1, unit=unit, clock_unit=unit)
    return None


def _without_repeated_name(words: list[str], field: str) -> list[str]:
    """As in "Mean time to repair (MTTR)"."""
    for length in range(len(words), 0, -1):
        if ALIASES.get("".join(words[:length]), ("",))[0] == field:
            return words[length:]
    return words


def _qualified(name: str, field: str, doubt: int, words: list[str]) -> Meaning | None:
    """The field with the words after its name, which must not change its meaning unless they are its unit."""
    rest = re.sub(r"(?:^| )(?:per|/|one|each) (?:machine|server)\b| each$", "", " ".join(words)).strip()
    if not rest:
        return Meaning(field, doubt)
    if rest in _PERCENT and field not in vocabulary.NAMES:
        # A share of downtime or of failed parts is no time, and a line has no use for it.
        return Meaning("availability", doubt, "%") if field == "availability" or name == "uptime" else None
    if field in vocabulary.TIMED:
        return _timed(field, doubt, rest)
    others = [word for word in rest.split() if word not in COUNTED]
    if field in vocabulary.COSTS:
        if all(
            re.fullmatch(f"[km]?(?:{CURRENCY})|euros?|dollars?", word) or word in _SCALES for word in others
        ):
            return Meaning(field, doubt, currency_of("".join(others)) or None)
    elif not others or (field == "availability" and rest in ("0 1", "fraction", "share", "ratio")):
        return Meaning(field, doubt)
    return Meaning(field, doubt, problem=f"{rest!r} is not understood")


def _timed(field: str, doubt: int, rest: str) -> Meaning:
    if field in vocabulary.RATES:
        if (unit := units.rate_unit(rest)) and (field == "speed" or rest != "ppm"):  # else parts per million
            return Meaning(field, doubt, unit)
        example = "(parts/min) or (parts/h)" if field == "speed" else "(1/min) or (1/h)"
    else:
        if unit := units.duration_unit(re.sub("^(?:/|operating|running) ", "", rest)):
            return Meaning(field, doubt, unit, clock_unit=unit)
        if rest in _CLOCK_UNITS or rest in ("h mm ss", "hh mm ss", "h m s"):
            return Meaning(field, doubt, clock_unit=_CLOCK_UNITS.get(rest))
        example = "(s), (min), (h) or (d)"
    if re.fullmatch(r"(?:(?:parts )?(?:per|/) )?time units?", rest):
        return Meaning(field, doubt)
    reason = (
        "a shift has no fixed length" if "shift" in rest else f"{rest.replace(' / ', '/')!r} is not its unit"
    )
    return Meaning(field, doubt, problem=f"{reason}; use a unit such as {example}")


def currency_of(text: str) -> str:
    """One spelling for each currency."""
    for words, sign in (
        ("euros?|eur", "€"),
        ("dollars?|usd", "$"),
        ("gbp", "£"),
        ("jpy|cny", "¥"),
        ("inr", "₹"),
    ):
        text = re.sub(words, sign, text)
    return text


def near_miss(title: str) -> str | None:
    """The field that an unknown header was probably meant to be."""
    words = [word for word in words_of(re.split(r"[(\[]", title[:_LONGEST])[0]) if word not in FILLERS]
    if vocabulary.REMARKS.intersection(words):
        return None
    usual = [alias for alias, (_, doubt) in ALIASES.items() if not doubt]
    for name in ("".join(words), "".join(words[:-1])):  # the last word may be a unit
        for alias in get_close_matches(name, usual, n=3, cutoff=0.74) if name not in ALIASES else ():
            if slips(name, alias) <= (1 if len(alias) < 9 else 2) or _abbreviates(name, alias):
                return ALIASES[alias][0]
        if not words or not (units.duration_unit(words[-1]) or words[-1] in COUNTED):
            break
    return _by_keywords(set(words))


def _abbreviates(name: str, alias: str) -> bool:
    return name.startswith(("min", "max")) and alias.startswith(name)


def _by_keywords(words: set[str]) -> str | None:
    """For wordings that the vocabulary lacks, such as "Upper limit on buffer"."""
    subject = (
        "buffer" if words & {"buffer", "buffers"} else "servers" if words & {"machines", "servers"} else None
    )
    if subject is None:
        return None
    if words & {"cost", "costs", "price"}:
        return f"{subject.removesuffix('s')}_cost"
    if words & {"max", "maximum", "upper", "most", "limit"}:
        return f"max_{subject}"
    return f"min_{subject}" if words & {"min", "minimum", "lower", "least"} else subject


def slips(typed: str, meant: str) -> int:
    """How many letters are added, dropped, changed or swapped, counting no further than 3."""

    def count(a: str, b: str, spare: int) -> int:
        while a and b and a[0] == b[0]:
            a, b = a[1:], b[1:]
        if not (a and b) or not spare:
            return max(len(a), len(b))
        rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
        if a[:2] == b[1::-1]:
            rests.append((a[2:], b[2:]))
        return 1 + min(count(*rest, spare - 1) for rest in rests)

    return min(3, count(typed, meant, 2))
