"""How each station spent the time of a log."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bufferopt.errors import InputError
from bufferopt.logs.reading.cleaning import require_rows
from bufferopt.logs.reading.states import side_of
from bufferopt.logs.reading.words import key_of, named
from bufferopt.logs.running_time.closures import silences
from bufferopt.logs.running_time.followers import require_own_stops
from bufferopt.logs.running_time.intervals import Intervals
from bufferopt.logs.running_time.shifts import Shifts
from bufferopt.logs.running_time.working import end_to_end, in_working_time, joined
from bufferopt.logs.spells import WHOLE_LINE, Account, Log, Seconds, State
from bufferopt.report.wording import count, figure
from bufferopt.tables.cells.times import DAY, HOUR

_LEAST_RUNNING = 0.02  # of a machine's time. With less, some of its "stops" are not stops
_SHORTEST_OUTAGE = HOUR
_UNLISTED = 0.01  # of the time in a log of states. More than this is waiting that has no rows


@dataclass(frozen=True, eq=False)
class History:
    """Of one station. Times are in seconds, summed over its machines."""

    machines: tuple[str, ...]
    running: float
    """With the waiting that the log does not show."""
    waiting: float
    planned: float
    stops: pd.DataFrame
    """Each one's ``machine``, ``reason``, ``length``, ``start`` and ``age``, the running time before it."""
    span: tuple[float, float]
    """When the log of it began and ended, in working time."""
    starved_over_blocked: float = 0.0
    """The one time less the other, which grows along a line."""

    @property
    def down(self) -> float:
        return float(self.stops["length"].sum())

    @property
    def uptime(self) -> float:
        return self.running + self.waiting


def histories(
    log: Log, shifts: Shifts, servers: Mapping[str, int], told: Iterable[str], account: Account
) -> dict[str, History]:
    """By station. ``servers`` are the line's machine counts, and ``told`` the texts in --state."""
    spells = in_working_time(log, shifts, account)
    require_rows(spells, account)
    spans = (
        spells.assign(end=spells["end"].fillna(spells["start"]))
        .groupby("table")
        .agg({"start": "min", "end": "max"})
    )
    if log.resolution >= DAY:
        spans["end"] = spells.groupby("table")["start"].max() + shifts.longest_day
    closed = _intervals(spells[spells["machine"] == WHOLE_LINE])
    has_running = np.any(spells["state"] == State.RUNNING)
    closed |= _outages(spells) if has_running else _silences(spells, log, account)
    found: dict[str, list[History]] = {}
    machines = {int(own["machine"].iloc[0]): own for _, own in spells.groupby("machine")}
    machines.pop(WHOLE_LINE, None)
    stations = [log.machines[index].station for index in machines]
    for index, own in machines.items():
        machine, tables = log.machines[index], spans.loc[own["table"].unique()]
        is_whole_station = stations.count(machine.station) == 1 and key_of(machine.name) == key_of(
            machine.station
        )
        copies = (
            servers.get(machine.station, 1)
            if is_whole_station and not np.any(own["state"] == State.RUNNING)
            else 1
        )
        if copies > 1:
            account.note(
                "assumption",
                f"The log does not tell the {copies} machines of {machine.station} apart. Each row was "
                "taken as a stop of one of them.",
            )
        span = tables["start"].min(), tables["end"].max()
        found.setdefault(machine.station, []).append(
            _history(own, machine.name, copies, span, closed, log, account)
        )
    result = {station: _summed(parts) for station, parts in found.items()}
    _check(result, account)
    require_own_stops([history.stops for history in result.values()], log.reasons, told)
    return result


def shows_waiting(found: Mapping[str, History]) -> bool:
    return any(history.waiting > 0 for history in found.values())


def _intervals(spells: pd.DataFrame) -> Intervals:
    spells = spells[spells["end"].notna()]
    return Intervals.of(spells["start"], spells["end"])


def _outages(spells: pd.DataFrame) -> Intervals:
    """Where a log of states has no row for any machine. Were they waiting, one of them would be down."""
    listed = _intervals(spells)
    is_long = listed.starts[1:] - listed.ends[:-1] >= _SHORTEST_OUTAGE
    return Intervals(listed.ends[:-1][is_long], listed.starts[1:][is_long])


def _silences(spells: pd.DataFrame, log: Log, account: Account) -> Intervals:
    quiet = silences(_intervals(spells))
    if len(lengths := quiet.ends - quiet.starts):
        before = spells["start"] == spells["start"][spells["start"] <= quiet.starts[lengths.argmax()]].max()
        account.note(
            "reading",
            f"The log has {count(len(lengths), 'gap')} without any stop, far longer than chance allows: "
            f"{figure(lengths.sum() / HOUR, 3)} working hours in all, the longest after "
            f"{account.first_place(spells, before)}. The plant was taken to be shut then.",
        )
    return quiet


def _history(
    own: pd.DataFrame,
    name: str,
    copies: int,
    span: tuple[float, float],
    closed: Intervals,
    log: Log,
    account: Account,
) -> History:
    first, last = span
    is_unended = own["end"].isna().to_numpy()
    if is_unended[-1]:  # it was still down as the log ended
        last = own["start"].iloc[-1]
    own = account.skip(own, is_unended, "has no end")
    stops = own[own["state"] == State.DOWN]
    is_timed = log.resolution < DAY and copies == 1
    if len(stops):
        stops = joined(stops, log.resolution, account) if is_timed else end_to_end(stops)
    running, waiting, planned = (
        _intervals(own[own["state"] == s]) for s in (State.RUNNING, State.WAITING, State.PLANNED)
    )
    planned |= closed
    if not is_timed:  # only the totals are known
        down = stops["length"].sum()
        out, idle = planned.between(first, last), (planned | waiting).between(first, last)
        uptime = copies * (last - first - idle) - down
        return History(
            (name,) * copies, uptime, copies * (idle - out), copies * out, _stops(stops, np.nan), span
        )
    down = _intervals(stops)
    standing = down | planned | waiting
    listed = standing | running
    times = [each.between(first, last) for each in (down, down | planned, standing, listed)]
    stopped, planned_time, waited, ran = np.diff(times, prepend=0)
    unlisted = last - first - times[-1]
    if ran > stopped / 2 and ran > 0:
        waited += unlisted * (unlisted > _UNLISTED * (last - first))
        age = listed.until(stops["start"]) - standing.until(stops["start"])
    else:
        ran += unlisted
        age = stops["start"].to_numpy() - standing.until(stops["start"])
    waits = own[own["state"] == State.WAITING].groupby("reason")["length"].sum()
    balance = sum(
        side_of(log.reasons[reason]) * time for reason, time in zip(waits.index, waits, strict=True)
    )
    return History((name,), ran, waited, planned_time, _stops(stops, age), span, balance)


def _stops(stops: pd.DataFrame, age: Seconds | float) -> pd.DataFrame:
    return stops[["machine", "reason", "length", "start"]].assign(age=age)


def _summed(parts: Sequence[History]) -> History:
    return History(
        tuple(name for part in parts for name in part.machines),
        sum(part.running for part in parts),
        sum(part.waiting for part in parts),
        sum(part.planned for part in parts),
        pd.concat([part.stops for part in parts], ignore_index=True),
        (min(part.span[0] for part in parts), max(part.span[1] for part in parts)),
        sum(part.starved_over_blocked for part in parts),
    )


def _check(found: Mapping[str, History], account: Account) -> None:
    if not any(len(history.stops) for history in found.values()):
        read = " ".join(note for note in account.notes if note.kind == "reading" or note.subject == "columns")
        skipped = "".join(f" {place} {reason}." for reason, (_, place) in account.skipped.items())
        raise InputError(
            f"the log has no stop to fit. {read}{skipped} To make a state a stop, say --state 'TEXT=down'"
        )
    if full := [name for name, h in found.items() if len(h.stops) and h.running <= _LEAST_RUNNING * h.down]:
        raise InputError(
            f"the stops of {named(full)} fill the whole log, and leave no running time. If some rows are "
            "not stops, say so, as in --column 'HEADER=state' or --state 'TEXT=running'. If the durations "
            "are in another unit, say so, as in --column 'HEADER=duration (s)'"
        )
