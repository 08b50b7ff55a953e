"""The state of each row of a log, and the name of its kind of stop."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bufferopt.errors import InputError
from bufferopt.logs.reading.options import MAX_LABELS
from bufferopt.logs.reading.states import (
    MEANINGS,
    THE_REST,
    flag_meanings,
    reason_named,
    says_only_down,
    state_named,
)
from bufferopt.logs.reading.survey import Column
from bufferopt.logs.reading.text_columns import TextColumns
from bufferopt.logs.reading.words import key_of, named, option
from bufferopt.logs.spells import State
from bufferopt.report.wording import printable
from bufferopt.tables.formats.columns import distinct
from bufferopt.tables.formats.grid import quoted

NO_STATE = -1
_NO_REASON = ("na", "nan", "none", "null", "-", "–", "?")
_LONGEST_NAME = 100


class Names:
    """Numbers for texts, which are one where they differ only in case, spaces or punctuation."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}
        self._spellings: list[Counter[str]] = []

    def number(self, text: str, rows: int = 1) -> int:
        number = self._numbers.setdefault(key_of(text), len(self._numbers))
        if number == len(self._spellings):
            self._spellings.append(Counter())
        self._spellings[number][" ".join(printable(text[:_LONGEST_NAME]).split())] += rows
        return number

    @property
    def texts(self) -> tuple[str, ...]:
        """Each in its commonest spelling."""
        return tuple(spellings.most_common(1)[0][0] for spellings in self._spellings)


@dataclass
class Labels:
    told: dict[str, State]
    reasons: Names = field(default_factory=Names)
    found: dict[State, Counter[str]] = field(default_factory=lambda: {state: Counter() for state in State})
    """The texts that gave each state, with their rows."""
    used: set[str] = field(default_factory=lambda: {THE_REST})
    """The keys in ``told`` that some row had."""

    def __post_init__(self) -> None:
        self.reasons.number("")

    def read(self, columns: TextColumns, rows: int, name: str) -> tuple[NDArray[np.int8], NDArray[np.int32]]:
        """Each row's state or NO_STATE, and the number of its reason."""
        coded = [_coded(column, name) for column in (columns.state, *columns.reasons) if column]
        which = np.zeros(rows, np.int64)
        for texts, codes in coded:
            which = pd.factorize(which * len(texts) + codes)[0]
        _, firsts, counts = np.unique(which, return_index=True, return_counts=True)
        if len(firsts) > MAX_LABELS:
            raise _too_many(columns.reasons[-1], name)
        states, reasons, unknown = [], [], Counter[str]()
        for first, count in zip(firsts, counts.tolist(), strict=True):
            cells = [texts[codes[first]] for texts, codes in coded]
            said = cells.pop(0) if columns.state else None
            state, text = self._meaning(
                said, [cell for cell in cells if cell and key_of(cell) not in _NO_REASON]
            )
            if state is not None:
                self.found[state][text] += count
            elif text:
                unknown[text] += count
            states.append(NO_STATE if state is None else state)
            is_reason = state in (State.DOWN, State.WAITING) and not says_only_down(text)
            reasons.append(self.reasons.number(text, count) if is_reason else 0)
        if unknown and columns.state:
            raise _unknown(unknown, columns.state, name)
        return np.array(states, np.int8)[which], np.array(reasons, np.int32)[which]

    def _meaning(self, said: str | None, reasons: list[str]) -> tuple[State | None, str]:
        """The state of a row, and the text that best says why."""
        self.used.update(key_of(text) for text in (said, *reasons) if text)
        state = self.told.get(key_of(said), state_named(said)) if said else None
        if state is State.RUNNING and said:  # a reason beside it is left over from the last stop
            return state, said
        for reason in reasons:
            if key_of(reason) in self.told:
                return self.told[key_of(reason)], reason
        if said and state is None:
            state = self.told.get(THE_REST)
        if said and state is not State.DOWN:
            return state, said
        for reason in reasons:
            if (meaning := reason_named(reason)) is not State.DOWN and not (
                said and meaning is State.RUNNING
            ):
                return meaning, reason
        return (None if said == "" and not reasons else State.DOWN), next(iter(reasons), said or "")


def _coded(column: Column, name: str) -> tuple[list[str], NDArray[np.int32]]:
    values, codes = distinct(column.texts)
    if len(values) > MAX_LABELS:
        raise _too_many(column, name)
    texts = values.to_pylist()
    return flag_meanings(column.title, texts) or texts, codes


def _too_many(column: Column, name: str) -> InputError:
    return InputError(
        f"{name} has over {MAX_LABELS:,} different states and reasons. If {quoted(column.title)} holds free "
        f"text, say {option('ignore-column', column.title)}"
    )


def _unknown(texts: Counter[str], column: Column, name: str) -> InputError:
    commonest = [text for text, _ in texts.most_common()]
    return InputError(
        f"{name}, column {quoted(column.title)}: what is meant by {named(commonest, 12)}? Say so for each, "
        f"as in {option('state', commonest[0], 'down')}. A state is one of {', '.join(MEANINGS)}, and "
        f"{option('state', THE_REST, 'down')} makes stops of all that are left",
        header=column.title,
    )
