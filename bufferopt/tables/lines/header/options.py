"""What the user may say about a table, where the table leaves it open."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.tables.formats.grid import Cell, text_of
from bufferopt.tables.lines.fields import FIELDS, NAMES, OWN
from bufferopt.tables.lines.header.slips import near_miss
from bufferopt.tables.lines.header.titles import LONGEST, Meaning, meaning_of, words_of

IGNORE = "ignore"
_BRACKETS = re.compile(r"[(\[\uff08][^()\[\]]*[)\]\uff09]")


@dataclass(frozen=True, kw_only=True)
class Reading:
    encoding: str | None = None
    decimal: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """From a header to what it means, in the words of any header that is known, or to IGNORE."""
    needs_columns: bool = True
    """False where ``columns`` is meant for several tables, which need not all have each."""
    needs_stops: bool = True
    """False where a log is to give them."""
    needs_mttr: bool = True
    """False where a sweep is to give it."""

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal must be '.' or ',', not {self.decimal!r}")
        for header, words in self.columns.items():
            meaning = meaning_of(words)
            if words != IGNORE and (meaning is None or meaning.problem):
                close = near_miss(words)
                advice = f"Did you mean {close!r}?" if close else f"The columns are {', '.join(OWN)}"
                reason = meaning.problem if meaning else f"a line file has no column {words!r}"
                raise InputError(f"--column {shell(f'{header}={words}')}: {reason}. {advice}")

    def key_for(self, title: str) -> str | None:
        """The entry of ``columns`` that names a header, with or without its unit."""
        if not self.columns:
            return None
        own = title.rpartition(" = ")[0] or title
        for spelling in (title, own, _BRACKETS.sub("", own)):
            if key := next((key for key in self.columns if _folded(key) == _folded(spelling)), None):
                return key
        return None

    def stated(self, title: str) -> str | None:
        """What the user says that a column means, by an option or in a header such as "Takt = cycle time"."""
        if (key := self.key_for(title)) is not None:
            return self.columns[key]
        own, _, words = title.rpartition(" = ")
        if own and _folded(_BRACKETS.sub("", words)) == IGNORE:
            return IGNORE
        return words if own and (meaning := meaning_of(words)) and not meaning.problem else None

    def meaning(self, title: str) -> Meaning | None:
        if (words := self.stated(title)) is None:
            return meaning_of(title)
        if (meaning := None if words == IGNORE else meaning_of(words)) is None:
            return None
        if not (meaning.unit or meaning.noun or meaning.field in NAMES) and (unit := _unit_in(title)):
            with_unit = meaning_of(f"{words} {unit}", with_kind=bool(meaning.kind))
            if with_unit and not with_unit.problem and with_unit.kind == meaning.kind:
                meaning = with_unit
            elif FIELDS[meaning.field].kind in ("duration", "rate"):
                meaning = replace(
                    meaning, problem=f"{unit} is not understood. Give the unit after the meaning"
                )
        return replace(meaning, doubt=0, is_stated=True)

    def fields_named(self, row: Iterable[Cell]) -> set[str]:
        """The fields that a row names, were it the header."""
        meanings = (self.meaning(text_of(cell)[: 2 * LONGEST]) for cell in row if isinstance(cell, str))
        return {m.field for m in meanings if m and (m.is_stated or not m.problem)}


def stated_columns(columns: Mapping[str, str] | None, ignored: Iterable[str]) -> dict[str, str]:
    if not isinstance(columns or {}, Mapping):
        raise InputError(f"columns maps headers to meanings, as in {{'Takt': 'cycle time'}}, not {columns!r}")
    stated = {str(header): str(words) for header, words in (columns or {}).items()}
    for header in map(str, [ignored] if isinstance(ignored, str) else ignored):
        if stated.setdefault(header, IGNORE) != IGNORE:
            raise InputError(f"column {header!r} is given both a meaning and --ignore-column. Choose one")
    return stated


def _folded(title: str) -> str:
    return " ".join(title.casefold().replace("_", " ").split())


def _unit_in(title: str) -> str | None:
    title = title.rpartition(" = ")[0] or title
    if bracketed := _BRACKETS.findall(title):
        return str(bracketed[-1])
    last = "".join(words_of(title)[1:][-1:])
    return f"({last})" if last == "%" or (units.duration_unit(last) and last not in ("m", "std")) else None


def shell(text: str) -> str:
    """In quotes, to be typed after an option."""
    text = text[: 2 * LONGEST]
    return f'"{text}"' if text.isprintable() and not set(text) & set('"$`\\!') else repr(text)


def say_so(title: str, *meanings: str) -> str:
    """The options that would settle a column."""
    choices = [f"--column {shell(f'{title}={meaning}')}" for meaning in meanings]
    ignore = f"leave it out with --ignore-column {shell(title)}"
    return (
        f"Say what it is with {' or '.join(choices)}, or {ignore}" if choices else f"Correct it, or {ignore}"
    )
