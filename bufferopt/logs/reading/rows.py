"""From the tables of a log to its rows, each with a machine, a state and times."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bufferopt.errors import InputError
from bufferopt.logs.reading.cleaning import cleaned
from bufferopt.logs.reading.labels import Labels, Names
from bufferopt.logs.reading.machines import Stations, placed
from bufferopt.logs.reading.options import MAX_MACHINES, LogOptions
from bufferopt.logs.reading.sources import Source, Table, tables_in
from bufferopt.logs.reading.states import given_states
from bufferopt.logs.reading.text_columns import TextColumns, find_text_columns, machine_columns
from bufferopt.logs.reading.timing import Timing
from bufferopt.logs.reading.words import key_of, named, option
from bufferopt.logs.spells import Account, Log, State
from bufferopt.model import Line
from bufferopt.tables import column_readings
from bufferopt.tables.cells.times import date_order
from bufferopt.tables.formats.columns import distinct
from bufferopt.tables.formats.grid import quoted

_UNNAMED = -2  # the machine of the rows of a table that has no column for it


def read_log(
    log: Source | Sequence[Source],
    options: LogOptions,
    line: Line | None,
    usual_unit: str,
    account: Account,
    progress: Callable[[str, float | None], None],
) -> Log:
    """``usual_unit`` is that of times which are plain numbers."""
    reader = _Reader(options, Stations(line, options.machines), account)
    tables = list(tables_in(log, options, account, partial(progress, "Reading the log")))
    progress("Reading the times and states", None)
    _require_columns(tables, options, line)
    spells, is_dated = reader.read(tables, usual_unit)
    del tables
    pa.default_memory_pool().release_unused()  # the tables' texts
    progress("Putting the rows in order", None)
    spells, machines = placed(spells, reader.machines.texts, reader.stations, account)
    return cleaned(spells, machines, reader.labels.reasons.texts, is_dated, options.timezone, account)


class _Reader:
    def __init__(self, options: LogOptions, stations: Stations, account: Account) -> None:
        self._options, self._account = options, account
        self.stations, self.machines, self.labels = stations, Names(), Labels(given_states(options.states))

    def read(self, tables: list[Table], usual_unit: str) -> tuple[pd.DataFrame, bool]:
        """The rows, and whether their times are dates."""
        options, account = self._options, self._account
        timings = [Timing(table.cells, table.times, options.decimal, account) for table in tables]
        dates = [times for timing in timings for times in timing.dates]
        order = options.dates or date_order(dates, tables[0].cells.name)
        frames, labels = [], []
        for table, timing in zip(tables, timings, strict=True):
            parts = list(self._parts(table))
            for label, columns in parts:
                frames.append(timing.read(self._labelled(table, columns), order, usual_unit))
                labels.append(label)
                account.tables.append(table.cells.name)
            self._note_columns(table, [columns for _, columns in parts], timing)
        if len({timing.is_dated for timing in timings}) > 1:
            raise InputError(
                "some files of the log have dates and others plain numbers, so they cannot be joined"
            )
        self._name_tables(frames, labels)
        self._note_states()
        spells = pd.concat(frames, ignore_index=True)
        account.rows_read = len(spells)
        return spells, timings[0].is_dated

    def _parts(self, table: Table) -> Iterator[tuple[str, TextColumns]]:
        """A table is read once, or once for each machine if each has a column of states."""
        has_lengths = bool(table.times.end or table.times.duration)
        if not has_lengths and (each := machine_columns(table.columns, self.labels.told)):
            yield from ((column.title, TextColumns(None, column, ())) for column in each)
        else:
            name, told = table.cells.name, self.labels.told
            yield (
                table.label,
                find_text_columns(table.columns, name, self.stations, told, needs_states=not has_lengths),
            )

    def _labelled(self, table: Table, columns: TextColumns) -> pd.DataFrame:
        cells, times = table.cells, table.times
        states, reasons = self.labels.read(columns, len(cells.rows), cells.name)
        if not (times.end or times.duration or np.any(states == State.RUNNING)):
            raise _without_lengths(table, [text for text, _ in self.labels.found[State.DOWN].most_common()])
        machines = np.full(len(states), _UNNAMED)
        if columns.machine:
            names, which = distinct(columns.machine.texts)
            if len(names) > MAX_MACHINES:
                raise InputError(
                    f"{cells.name}: {quoted(columns.machine.title)} has over {MAX_MACHINES:,} different "
                    "names, which is the limit. If another column names the machine, say --column "
                    "'HEADER=machine'"
                )
            numbers = map(self.machines.number, names.to_pylist(), np.bincount(which).tolist())
            machines = np.fromiter(numbers, int)[which]
        end = times.end.named_by.texts if times.end else None
        return pd.DataFrame(
            {
                "machine": machines.astype(np.int32),
                "state": states,
                "reason": reasons,
                "table": np.int32(len(self._account.tables)),
                "row": cells.rows.astype(np.int32),
                "rows": np.int32(1),
                "is_shifted": cells.is_overlong & bool(times.duration),  # as by an unquoted decimal comma
                "states_an_end": False
                if end is None
                else pc.match_substring_regex(end, "[1-9]").to_numpy(False),
            }
        )

    def _name_tables(self, frames: list[pd.DataFrame], labels: list[str]) -> None:
        """Tables without machines are each one's own if they cover the same days, and else one machine's."""
        unnamed = [
            (frame, label)
            for frame, label in zip(frames, labels, strict=True)
            if frame["machine"].iloc[0] == _UNNAMED
        ]
        spans = np.array([frame["start"].quantile([0.1, 0.9]) for frame, _ in unnamed]).reshape(-1, 2)
        in_turn = np.all(np.sort(spans[:, 0])[1:] >= np.sort(spans[:, 1])[:-1])
        is_one = in_turn and sum(self.stations.knows(label) for _, label in unnamed) < 2
        for frame, label in unnamed:
            name = unnamed[0][1] if is_one else label
            if is_one and len(self.stations.names) == 1:
                name = self.stations.names[0]
            frame["machine"] = self.machines.number(name)
        if unnamed:
            names = named(
                dict.fromkeys(self.machines.texts[frame["machine"].iloc[0]] for frame, _ in unnamed)
            )
            self._account.note(
                "reading", f"No column names the machine, so the rows were taken as those of {names}."
            )

    def _note_columns(self, table: Table, parts: list[TextColumns], timing: Timing) -> None:
        for note in table.cells.notes:
            self._account.note("reading", note)
        roles = [(parts[0].machine, "machine"), *((part.state, "state") for part in parts)]
        roles += [(column, "reason") for column in parts[0].reasons]
        read = [
            *dict.fromkeys(timing.reading),
            *(f"{quoted(c.title)} as the {role}" for c, role in roles if c),
        ]
        unused = [column.title for column in table.columns if all(column is not used for used, _ in roles)]
        self._account.note(
            "assumption",
            f"Columns: {', '.join(read)}." + f" Not used: {named(unused)}." * bool(unused),
            "columns",
        )

    def _note_states(self) -> None:
        words = {
            State.RUNNING: "running",
            State.WAITING: "starved or blocked",
            State.PLANNED: "not meant to run",
        }
        found = {
            state: [text for text, _ in texts.most_common() if text]
            for state, texts in self.labels.found.items()
        }
        parts = [f"{named(found[state])} as {meaning}" for state, meaning in words.items() if found[state]]
        if parts:
            self._account.note("reading", f"Not counted as stops: {'; '.join(parts)}. --state changes that.")
        if unused := [text for text in self._options.states if key_of(text) not in self.labels.used]:
            self._account.note("reading", f"No row has the state or reason {named(unused)}.")


def _without_lengths(table: Table, states: list[str]) -> InputError:
    numbers = (c.title for c in table.columns if c.content != "text" and not c.hints & {"start", "end"})
    found = f" If one of {named(states)} says so, name it" if any(states) else " Name that state"
    return InputError(
        f"{table.cells.name}: nothing says how long a stop took: no end, no duration, and no state of "
        f"running again.{found}, as in --state 'TEXT=running'. Or name a column, as in "
        f"{option('column', next(numbers, 'HEADER'), 'duration (min)')} or --column 'HEADER=end'"
    )


def _require_columns(tables: list[Table], options: LogOptions, line: Line | None) -> None:
    titles = {key_of(title): title for table in tables for title in table.cells.titles}
    known = {*titles, *(key_of(column.header) for column in (column_readings(line) if line else ()))}
    for title in (*options.columns, *options.ignore_columns):
        if key_of(title) not in known:
            raise InputError(f"the log has no column {title!r}. Its columns are {named(titles.values(), 12)}")
