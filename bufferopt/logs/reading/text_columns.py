"""Which columns of a log name the machine, its state and the reason for a stop."""

from collections import Counter
from dataclasses import dataclass

import pyarrow.compute as pc

from bufferopt.errors import InputError
from bufferopt.logs.reading.machines import Stations
from bufferopt.logs.reading.options import MAX_LABELS, MAX_MACHINES
from bufferopt.logs.reading.states import flag_meanings, is_of_a_work_order, state_named
from bufferopt.logs.reading.survey import Column, undecided, with_role
from bufferopt.logs.reading.words import key_of, named, option
from bufferopt.logs.spells import State
from bufferopt.tables.formats.grid import quoted

_NO_MACHINE = frozenset(["state", "reason", "remark", "start", "end", "duration", "time"])
_MOST_STATES = 200
_RECURRING = 3  # rows for each different text, at least, in a column of names and not of free text


@dataclass(frozen=True)
class TextColumns:
    machine: Column | None
    state: Column | None
    reasons: tuple[Column, ...]
    """The one that best names a kind of stop comes first."""


def find_text_columns(
    columns: list[Column], name: str, stations: Stations, told: dict[str, State], *, needs_states: bool
) -> TextColumns:
    """``needs_states`` where rows have no length, so that only a change of state can end a spell."""
    free = undecided(columns, "text", "number")
    machine = next(iter(with_role(columns, "machine")), None) or _machine(free, stations)
    free = [column for column in free if column is not machine]
    state = next(iter(with_role(columns, "state")), None) or _state(free, told, needs_states)
    free = [column for column in free if column is not state]
    reasons = with_role(columns, "reason") or _reasons(free)
    unknown = [c for c in free if c.content == "text" and not c.hints and _recurs(c) and c not in reasons]
    if machine is None and unknown and stations.may_be_several:
        raise InputError(
            f"{name}: no column is known to name the machine. If {quoted(unknown[0].title)} does, say "
            f"{option('column', unknown[0].title, 'machine')}. If the log is of one machine, say "
            f"{option('column', unknown[0].title, 'reason')} or {option('ignore-column', unknown[0].title)}"
        )
    if machine is not None:
        _require_one_line(machine, [column for column in free if column.hints == {"line"}], name)
    if state is None and not reasons:  # under an unknown header, and it may hold waiting
        reasons = unknown[:1] if len(unknown) == 1 else []
    return TextColumns(machine, state, tuple(reasons))


def machine_columns(columns: list[Column], told: dict[str, State]) -> list[Column]:
    """The columns of a wide table, in which each holds the states of the machine that heads it."""
    if any(column.role for column in columns):
        return []
    found = [
        c
        for c in _of_states(undecided(columns, "text", "number"), told)
        if not c.hints & {"reason", "category"}
    ]
    is_wide = len(found) > 1 and not any(
        "machine" in column.hints for column in columns if column not in found
    )
    return found if is_wide else []


def _machine(columns: list[Column], stations: Stations) -> Column | None:
    def rank(column: Column) -> tuple[bool, bool, bool, bool, bool, bool]:
        hints, is_text = column.hints, column.content == "text"
        known = sum(stations.knows(text) for text in column.sample.to_pylist())
        is_in_line = known > 0 and (is_text or "machine" in hints)
        is_named = "machine" in hints and not hints & _NO_MACHINE
        is_hinted = bool(hints) and hints <= {"place", "line", "number"} and is_text and _recurs(column)
        return (
            is_in_line,
            is_named,
            is_named and "group" not in hints,
            is_named and is_text,
            is_hinted and "place" in hints,
            is_hinted,
        )

    ranks = {
        column: rank(column)
        for column in columns
        if column.variety <= MAX_MACHINES or "machine" in column.hints
    }
    return max((column for column in ranks if any(ranks[column])), key=ranks.__getitem__, default=None)


def _state(columns: list[Column], told: dict[str, State], needs_states: bool) -> Column | None:
    few = [column for column in columns if column.variety <= _MOST_STATES]
    headed = [c for c in few if "state" in c.hints and not all(map(is_of_a_work_order, c.sample.to_pylist()))]
    # Among reasons, an unknown word is a kind of stop. Among states it might be anything.
    unheaded = [
        c for c in few if c not in headed and (needs_states or not c.hints & {"reason", "category", "remark"})
    ]
    flags = [c for c in few if flag_meanings(c.title, pc.unique(c.texts).to_pylist())]
    by_header = [c for c in headed if "reason" not in c.hints]  # "Failure mode" holds reasons
    return next(iter([*_of_states(headed, told), *_of_states(unheaded, told), *flags, *by_header]), None)


def _of_states(columns: list[Column], told: dict[str, State]) -> list[Column]:
    return [column for column in columns if _holds_states(column, told)]


def _holds_states(column: Column, told: dict[str, State]) -> bool:
    rows: Counter[State | None] = Counter()
    for text, count in Counter(column.sample.to_pylist()).items():
        rows[told.get(key_of(text), state_named(text))] += count
    return 4 * (rows[State.RUNNING] + rows[State.WAITING]) > rows.total() > 4 / 3 * rows[None]


def _reasons(columns: list[Column]) -> list[Column]:
    columns = [
        column for column in columns if column.variety <= MAX_LABELS and "harmless" not in column.hints
    ]
    reasons = [column for column in columns if "reason" in column.hints and "time" not in column.hints]
    categories = [c for c in columns if "category" in c.hints and not c.hints & {"reason", "machine"}]
    remarks = [
        c for c in columns if c.hints == {"remark"} and c.content == "text" and _recurs(c) and c.variety > 1
    ]
    found = [*reasons, *categories] or remarks
    return sorted(
        found, key=lambda column: (column.content != "text", not _recurs(column), column.variety == 1)
    )


def _recurs(column: Column) -> bool:
    return column.variety <= max(5, len(column.texts) / _RECURRING)


def _require_one_line(machine: Column, lines: list[Column], name: str) -> None:
    for line in lines:
        pairs = pc.unique(pc.binary_join_element_wise(pc.utf8_lower(line.texts), machine.texts, "\0"))
        places = {tuple(map(key_of, pair.split("\0", 1))) for pair in pairs[:MAX_LABELS].to_pylist()}
        if max(Counter(each for place, each in places if place and each).values(), default=0) > 1:
            raise InputError(
                f"{name}: machines of one name stand on several lines, "
                f"{named(pc.unique(line.texts)[:7].to_pylist())}. Keep one line's rows, or say "
                f"{option('ignore-column', line.title)} if they are one machine"
            )
