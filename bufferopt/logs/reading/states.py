"""What a state or a reason means: running, down, waiting for a neighbour, or not meant to run.

A reason is free text about a stop, so it makes a row something else only where it clearly says so:
"Blocked" and "Blocked by downstream" are waiting, and "Nozzle blocked" is a failure.
"""

import re
from collections.abc import Mapping
from functools import lru_cache

from bufferopt.errors import InputError
from bufferopt.logs.reading.words import folded, key_of, vocabulary
from bufferopt.logs.spells import State

MEANINGS = {
    "running": State.RUNNING,
    "down": State.DOWN,
    **dict.fromkeys(("starved", "blocked", "waiting"), State.WAITING),
    "planned": State.PLANNED,
}
THE_REST = "*"

_PHRASES, _WORDS, _SIDES = map(vocabulary, ("phrases", "words", "sides"))
_NOT_DOWN = ("waiting", "planned", "running")
_CODES = re.compile(r"\b(?:[a-z]{0,2}\d+|[a-z][a-z]?)\b")  # and short words, as "en" in "en espera"
_ABBREVIATION = re.compile(r"^[A-Z]{3,4} ?(?=\()")  # as in "BLK (Blocked)"
_YES, _NO = ("1", "true", "yes", "y", "ja", "si", "oui", "x"), ("0", "false", "no", "n", "nein", "non", "")


@lru_cache(maxsize=4096)
def state_named(text: str) -> State | None:
    """The meaning of a cell in a column of states, if it is known."""
    words = folded(text)
    if (state := _by_phrase(words)) is not None:
        return state
    if _WORDS["failure"].search(words):
        return State.DOWN
    found = next((MEANINGS[name] for name in _NOT_DOWN if _WORDS[name].search(words)), None)
    return State.DOWN if _WORDS["stop"].search(words) and found in (None, State.RUNNING) else found


def reason_named(text: str) -> State:
    if (state := _by_phrase(folded(text))) is not None:
        return state
    words = folded(_ABBREVIATION.sub("", text))
    for name in _NOT_DOWN:
        rest, found = _WORDS[name].subn("", words)
        if found and name != "running":
            rest = _WORDS["stop"].sub("", rest)
        if found and not _CODES.sub("", _WORDS["filler"].sub("", rest)).strip():
            return MEANINGS[name]
    return State.DOWN


def side_of(text: str) -> int:
    """Of a machine that waits: 1 if it is starved, -1 if it is blocked, and 0 if the text does not say."""
    return sum(sign for side, sign in (("starved", 1), ("blocked", -1)) if _SIDES[side].search(folded(text)))


def names_a_failure(text: str) -> bool:
    return bool(_WORDS["failure"].search(folded(text)))


def says_only_down(text: str) -> bool:
    """As "DOWN" does, which is then no name for a kind of stop."""
    return bool(_WORDS["stop"].fullmatch(folded(text)))


def is_of_a_work_order(text: str) -> bool:
    return bool(_WORDS["ticket"].search(folded(text)))


def _by_phrase(words: str) -> State | None:
    return next((MEANINGS[name] for name, pattern in _PHRASES.items() if pattern.search(words)), None)


def flag_meanings(title: str, values: list[str]) -> list[str] | None:
    """For a column such as "Running" or "Planned?" that holds yes and no: each value as a state."""
    state, answers = state_named(title), [folded(value) for value in values]
    if state is None or not set(answers) <= {*_YES, *_NO}:
        return None
    otherwise = "running" if state is State.DOWN else "down"
    return [state.name.lower() if answer in _YES else otherwise for answer in answers]


def given_states(states: Mapping[str, str]) -> dict[str, State]:
    """The user's meanings, by the key of each text."""
    for text, meaning in states.items():
        if meaning.strip().lower() not in MEANINGS:
            raise InputError(f"the state {text!r} must mean one of {', '.join(MEANINGS)}, not {meaning!r}")
    return {key_of(text): MEANINGS[meaning.strip().lower()] for text, meaning in states.items()}
