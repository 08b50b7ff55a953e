"""What one column's header says by itself: a field, with its unit and perhaps a kind of stop."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from bufferopt import units
from bufferopt.tables.cells.numbers import CURRENCY
from bufferopt.tables.lines.fields import ALIASES, COSTS, FIELDS, MEASURED, NAMES, RATES, TIMED
from bufferopt.tables.lines.header import words as known

LONGEST = 100
_CLOCK_UNITS = {"h mm": "h", "hh mm": "h", "mm ss": "min", "m ss": "min", "min sec": "min", "min s": "min"}
_PERCENT = ("%", "percent", "pct", "percentage", "per cent", "0 100")
_SCALES = ("k", "m", "thousand", "thousands", "million", "millions", "000", "1000")
_CURRENCIES = {"euros?|eur": "€", "dollars?|usd": "$", "gbp": "£", "jpy|cny": "¥", "inr": "₹"}
_RATES_OF = {"repair": "repair_rate"} | dict.fromkeys(("failure", "stop", "breakdown"), "failure_rate")
_PROBABILITIES = {"failure_rate": "failure_probability", "repair_rate": "repair_probability"}


@dataclass(frozen=True)
class Meaning:
    field: str
    doubt: int = 0
    """0 for a usual name; higher for names that often mean something else."""
    unit: str | None = None
    """Of time or length, "%", "ppm", or a cost's currency."""
    noun: str | None = None
    """What it counts. An MTBF with a noun and no unit is a number of cycles or parts."""
    clock_unit: str | None = None
    """The unit of the 11 in 11:18."""
    kind: str = ""
    """The kind of stop, as in "Jam MTTR"."""
    problem: str | None = None
    """Why the header, though it starts with the field's name, cannot be taken for it."""
    is_stated: bool = False
    """By the user, so that the other columns do not change it."""


def words_of(title: str) -> list[str]:
    text = unicodedata.normalize("NFKC", title[:LONGEST]).casefold().replace("−1", "-1")
    return re.findall(r"[^\W\d_]+(?:\^?-1\b)?|\d+|[/%#$€£¥₹]", text)


def parted(title: str) -> str:
    """For cycleTimeSec."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title)


@lru_cache(maxsize=4096)
def meaning_of(title: str, *, with_kind: bool = True) -> Meaning | None:
    if len(title) > LONGEST or known.REMARKS.intersection(words_of(title)):
        return None
    title = unicodedata.normalize("NFKC", title)
    title = re.sub(r"(?i)[(\[]\s*std\.?\s*[)\]]", "(h)", title)  # German hours; bare, it is a deviation
    title = re.sub(r"(?i)[(\[]\s*in\.?\s*[)\]]", "(inch)", title)
    words, more = (
        [w for w in words_of(text) if w not in known.FILLERS][:16] for text in (title, parted(title))
    )
    meaning = _from_words(words)
    if meaning is None or meaning.problem:
        meaning = _from_words(more) or meaning
    if with_kind and (meaning is None or meaning.problem):
        meaning = _with_kind(more) or meaning
    is_loose_word = (
        meaning and meaning.noun not in (None, *known.CONTAINERS) and not re.search(r"[(\[]", title)
    )
    if meaning and is_loose_word and meaning.field in MEASURED and more[-1] not in known.PRODUCTS:
        return Meaning(meaning.field, problem=f"{more[-1]!r} is not understood")  # as in "Buffer levels"
    is_bracketed = words.count("min") == 1 and re.search(r"(?i)[(\[]\s*min\.?\s*[)\]]", title)
    if meaning and meaning.field == "min_buffer" and is_bracketed:
        return _from_words(["minutes" if word == "min" else word for word in words])
    return meaning


def _from_words(words: list[str]) -> Meaning | None:
    if (rate := _bare_rate(words)) is not None:
        return rate
    for length in range(len(words), 0, -1):
        name = "".join(words[:length]).replace("/", "per")
        is_seconds = words[length - 1] == "s" and not name.startswith(("machine", "server", "mtbs"))
        if name in ALIASES and not is_seconds:  # "Buffer (s)" is not "buffers"
            field, doubt = ALIASES[name]
            meaning = _qualified(name, Meaning(field, doubt), _without_repeated_name(words[length:], field))
            return None if meaning and meaning.problem and (doubt or field in NAMES) else meaning
    text = " ".join(words)
    if (unit := units.duration_unit(text)) and (noun := units.noun_in(text)) in (units.PART, units.CYCLE):
        return Meaning("cycle_time", 1, unit, noun, clock_unit=unit)  # as in "seconds per part"
    return None


def _bare_rate(words: list[str]) -> Meaning | None:
    """As in "bottles per hour" and "JPH", but not "cost per hour" or "rejects per day"."""
    text = " ".join(words)
    if not (unit := units.rate_unit(text)):
        return None
    noun = units.noun_in(text)
    if noun in _RATES_OF:
        return Meaning(_RATES_OF[noun], 1, unit)
    is_other = noun in ALIASES or words[0] in ALIASES or noun == "cost" or known.effect_of(words)
    if noun in (None, units.PART, units.CYCLE) or (words[0].endswith("s") and not is_other):
        return Meaning("speed", 1, unit, noun)
    return None


def _with_kind(words: list[str]) -> Meaning | None:
    """A header that, but for up to three words, is a figure of a stop."""
    for length in (1, 2, 3) if len(words) <= 8 else ():
        for start in range(len(words) - length + 1):
            kind, meaning = (
                words[start : start + length],
                _from_words(words[:start] + words[start + length :]),
            )
            if (
                not meaning
                or meaning.problem
                or meaning.field == "total_time"
                or (meaning.field == "stop" and not kind[0].isdecimal())
            ):
                continue
            is_sure = not meaning.doubt or meaning.field == "stops_seen"
            is_name = all(word.isalnum() and not units.duration_unit(word) for word in kind)
            if (
                FIELDS[meaning.field].owner == "stop"
                and is_sure
                and is_name
                and known.NO_KIND.isdisjoint(kind)
            ):
                return replace(meaning, kind=" ".join(kind))
    return None


def _without_repeated_name(words: list[str], field: str) -> list[str]:
    """As in "Mean time to repair (MTTR)"."""
    for length in range(len(words), 0, -1):
        if ALIASES.get("".join(words[:length]), ("",))[0] == field:
            return words[length:]
    return words


def _qualified(name: str, meaning: Meaning, words: list[str]) -> Meaning | None:
    """The field with the words after its name, which must not change its meaning unless they are its unit."""
    field = meaning.field
    rest = re.sub(r"(?:^| )(?:per|/|one|each) (?:machine|server)\b| each$", "", " ".join(words)).strip()
    if field == "mtbf" and (counted := re.match("mcbf|cycles|parts|pieces|pcs|units", name)):
        rest = rest or counted[0].replace("mcbf", "cycles")
    if field == "cycle_time" and name.endswith(("part", "piece", "unit")):
        meaning = replace(meaning, noun=units.PART)
    if not rest:
        return meaning
    if rest in _PERCENT and name == "uptime":
        return Meaning("availability", meaning.doubt, "%")
    if FIELDS[field].kind == "share":
        return _share(meaning, rest)
    if rest in _PERCENT and field not in NAMES:
        return None  # a share of downtime or of failed parts is no time
    if field in TIMED:
        return _timed(meaning, rest)
    if field == "capacity":
        return _capacity(rest)
    if field in (*MEASURED, "part_length") and (measured := _measured(meaning, rest)):
        return measured
    others = [word for word in rest.split() if word not in known.COUNTED]
    if field in COSTS:
        if all(re.fullmatch(f"[km]?(?:{CURRENCY})|euros?|dollars?", w) or w in _SCALES for w in others):
            return replace(meaning, unit=currency_of("".join(others)) or None)
    elif meaning.doubt and "per" in rest.replace("/", "per").split():  # "Count per box"
        return None
    elif not others:
        return meaning
    elif field in (*MEASURED, "batch_size") and rest.endswith("s") and (noun := units.noun(rest)):
        return replace(meaning, noun=noun, doubt=meaning.doubt or 1)
    return replace(meaning, problem=f"{rest!r} is not understood")


def _share(meaning: Meaning, rest: str) -> Meaning:
    if per := re.search(r"(?:^| )(?:per|/) (\w+)", rest):
        noun = units.noun(per[1])
        if noun and meaning.field.endswith("probability"):
            meaning, rest = replace(meaning, noun=noun), rest.replace(per[0], "").strip()
    if rest in _PERCENT or (rest == "ppm" and meaning.field not in ("availability", "yield")):
        return replace(meaning, unit="ppm" if rest == "ppm" else "%")
    if rest in ("", "0 1", "fraction", "share", "ratio"):
        return meaning
    return replace(meaning, problem=f"{rest!r} is not understood")


def _capacity(rest: str) -> Meaning:
    """Machines, places or a rate. A unit may settle which."""
    if unit := units.rate_unit(rest):
        return Meaning("speed", 1, unit, units.noun_in(rest))
    if rest in ("places", "slots", "spaces", "machines"):
        return Meaning("servers" if rest == "machines" else "buffer")
    meaning = Meaning("capacity")
    if (noun := units.noun(rest)) and (noun == units.PART or rest.endswith("s")):
        return replace(meaning, noun=noun)
    return _measured(meaning, rest) or replace(meaning, problem=f"{rest!r} is not understood")


def _measured(meaning: Meaning, rest: str) -> Meaning | None:
    unit = units.length_unit(rest)
    if not unit and meaning.field in MEASURED:
        unit = units.duration_unit(re.sub(" (?:flow|production|output|cover)$", "", rest))
    return replace(meaning, unit=unit, doubt=meaning.doubt or 1) if unit else None  # places count first


def _timed(meaning: Meaning, rest: str) -> Meaning:
    field = meaning.field
    if field in RATES:
        if (unit := units.rate_unit(rest)) and (field == "speed" or rest != "ppm"):  # else parts per million
            return replace(meaning, unit=unit, noun=units.noun_in(rest) if field == "speed" else None)
        if field in _PROBABILITIES and re.match("(?:1 )?(?:per|/) ", rest):
            as_share = _share(replace(meaning, field=_PROBABILITIES[field]), rest.removeprefix("1 "))
            if not as_share.problem:
                return as_share
        example = "(parts/min) or (parts/h)" if field == "speed" else "(1/min) or (1/h)"
    else:
        if unit := units.duration_unit(
            re.sub("^(?:/|operating|running) |^(?:per|/) (?:stop|failure) ", "", rest)
        ):
            noun = (units.noun_in(rest) or meaning.noun) if field.startswith("cycle_time") else None
            return replace(meaning, unit=unit, noun=noun, clock_unit=unit)
        if rest in _CLOCK_UNITS or rest in ("h mm ss", "hh mm ss", "h m s"):
            return replace(meaning, clock_unit=_CLOCK_UNITS.get(rest))
        if (noun := counted_in(field, rest)) is not None:
            return replace(meaning, noun=noun)
        example = "(s), (min), (h) or (d)"
    if re.fullmatch(r"(?:(?:parts )?(?:per|/) )?time units?", rest):
        return meaning
    reason = (
        "a shift has no fixed length" if "shift" in rest else f"{rest.replace(' / ', '/')!r} is not its unit"
    )
    return replace(meaning, problem=f"{reason}; use a unit such as {example}")


def counted_in(field: str, word: str) -> str | None:
    """The noun, where a time between or of stops is given in cycles or parts."""
    if not field.startswith(("mtbf", "mttr", "changeover_interval")) or word in ("unit", "1", "p"):
        return None
    noun = units.noun(word)
    return noun if noun in (units.PART, units.CYCLE) or word in known.PRODUCTS else None


def currency_of(text: str) -> str:
    """One spelling for each currency."""
    for words, sign in _CURRENCIES.items():
        text = re.sub(words, sign, text)
    return text
