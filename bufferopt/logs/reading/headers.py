"""What the header of a log's column suggests. Its cells have the last word, so these need only be hints."""

import re
from collections.abc import Iterable
from functools import lru_cache

from bufferopt import units
from bufferopt.logs.reading.options import LIMITS
from bufferopt.logs.reading.words import folded, vocabulary
from bufferopt.tables.formats.grid import Cell
from bufferopt.tables.formats.kind import TableKind

_HINTS, _UNITS = vocabulary("headers"), vocabulary("units")


@lru_cache(maxsize=4096)
def hints(title: str) -> frozenset[str]:
    text = folded(title)
    return frozenset(hint for hint, words in _HINTS.items() if words.search(text))


def unit_in(title: str) -> str | None:
    """The unit of time that a header names, as in "Dauer [Min.]" or "duration_s"."""
    text = folded(title)
    if clock := re.search(r"\b(?:(hh?) mm(?: ss)?|mm ss)$", text):
        return "h" if clock[1] else "min"
    known = (unit for unit, words in _UNITS.items() if words.search(text))
    return next(filter(None, map(units.duration_unit, reversed(text.split()))), None) or next(known, None)


def _fields_named(row: Iterable[Cell]) -> set[str]:
    found = [named for cell in row if isinstance(cell, str) and (named := hints(cell[:100]))]
    return set().union(*found) if len(found) > 1 else set()


LOG = TableKind(LIMITS, _fields_named, "machine")
