"""A first look at each column of a log: what its cells hold, and what its header or the user says of it."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from bufferopt.errors import InputError
from bufferopt.logs.reading.headers import hints, unit_in
from bufferopt.logs.reading.options import LogOptions
from bufferopt.logs.reading.words import key_of
from bufferopt.tables.cells.durations import read_durations
from bufferopt.tables.cells.times import Times
from bufferopt.tables.formats.columns import Columns, Texts

ROLES = ("machine", "start", "end", "duration", "state", "reason")
_SYNONYMS = {"station": "machine", "time": "start", "date": "start", "timestamp": "start", "status": "state"}
_SAMPLE = 400


@dataclass(frozen=True, eq=False)
class Column:
    title: str
    texts: Texts
    role: str | None
    """What the user says that it is."""
    unit: str | None

    @property
    def hints(self) -> frozenset[str]:
        return frozenset([self.role]) if self.role else hints(self.title)

    @cached_property
    def sample(self) -> Texts:
        """Cells that are not blank, from all over the column."""
        filled = np.flatnonzero(pc.binary_length(self.texts).to_numpy())
        return self.texts.take(filled[:: max(1, len(filled) // _SAMPLE)])

    @cached_property
    def content(self) -> str:
        """Mostly "moment", "date", "clock", "number" or "text"; or "blank"."""
        if not len(self.sample):
            return "blank"
        if kind := Times(self.sample).kind:
            return kind
        bare, seconds = read_durations(self.sample, ".")
        return "number" if np.mean(np.isnan(bare) & np.isnan(seconds)) < 0.5 else "text"

    @cached_property
    def variety(self) -> int:
        """How many different texts it holds."""
        return int(pc.count_distinct(self.texts).as_py())


def survey(table: Columns, options: LogOptions) -> list[Column]:
    """The columns that the user has not ruled out."""
    told = {key_of(title): meaning for title, meaning in options.columns.items()}
    ignored = set(map(key_of, options.ignore_columns))
    columns = []
    for title, texts in zip(table.titles, table.texts, strict=True):
        meaning = told.get(key_of(title))
        if key_of(title) not in ignored:
            role = None if meaning is None else _role(title, meaning)
            columns.append(Column(title, texts, role, unit_in(meaning or "") or unit_in(title)))
    return columns


def _role(title: str, meaning: str) -> str:
    word = re.split(r"[\W_]", meaning.strip().lower())[0]
    if (role := _SYNONYMS.get(word, word)) not in ROLES:
        raise InputError(f"the column {title!r} of a log must be one of {', '.join(ROLES)}, not {meaning!r}")
    return role


def with_role(columns: list[Column], role: str) -> list[Column]:
    return [column for column in columns if column.role == role]


def undecided(columns: list[Column], *contents: str) -> list[Column]:
    return [column for column in columns if column.role is None and column.content in contents]
