"""The tables in the files, uploads and DataFrames that make up a log."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PurePath
from typing import TypeAlias

import pandas as pd

from bufferopt.errors import InputError
from bufferopt.files import PathLike
from bufferopt.logs.reading.headers import LOG
from bufferopt.logs.reading.options import LogOptions
from bufferopt.logs.reading.survey import Column, survey
from bufferopt.logs.reading.time_columns import NoTimesError, TimeColumns, find_time_columns
from bufferopt.logs.reading.words import named
from bufferopt.logs.spells import Account
from bufferopt.tables.formats.columns import Columns, file_columns, frame_columns, sheet_columns
from bufferopt.tables.formats.opening import File, load, open_workbook

Source: TypeAlias = PathLike | File | pd.DataFrame


@dataclass(frozen=True)
class Table:
    cells: Columns
    label: str
    """The file's stem or the sheet's title, which names the machine where no column does."""
    columns: list[Column]
    times: TimeColumns


def tables_in(
    log: Source | Sequence[Source], options: LogOptions, account: Account, progress: Callable[[float], None]
) -> Iterator[Table]:
    sources = list(log) if isinstance(log, list | tuple) else [log]
    if not sources:
        raise InputError("a log needs at least one file")

    def report(done: int, share: float) -> None:
        progress((done + share) / len(sources))

    for done, source in enumerate(sources):
        report(done, 0.0)
        if isinstance(source, pd.DataFrame):
            cells = frame_columns(source, LOG)
            suffix = f" {done + 1}" * (len(sources) > 1)
            yield _table(replace(cells, name=cells.name + suffix), f"machine{suffix}", options)
        elif isinstance(source, str | os.PathLike | File):
            yield from _tables_of(source, options, account, partial(report, done))
        else:
            raise InputError(
                f"a log is a file's path, a DataFrame or a list of them, not {type(source).__name__}"
            )


def _tables_of(
    source: PathLike | File, options: LogOptions, account: Account, progress: Callable[[float], None]
) -> list[Table]:
    file = load(source, LOG.limits)
    stem = PurePath(file.name).stem
    if not file.is_workbook:
        if options.sheet is not None:
            raise InputError(f"{file.name} is not a workbook, so it has no sheet {options.sheet!r}")
        return [_table(file_columns(file, LOG, options.encoding, progress), stem, options)]
    book = open_workbook(file, LOG.limits)
    sheets = [sheet for sheet in book.sheets if not sheet.is_hidden]
    tables, failures = {}, []
    for sheet in sheets if options.sheet is None else [book.sheet_named(options.sheet)]:
        try:
            tables[sheet.title] = _table(sheet_columns(book, sheet, LOG, progress), sheet.title, options)
        except NoTimesError as error:
            failures.append(error)
    if not tables:
        raise (
            failures[0]
            if failures
            else InputError(f"{file.name} has only hidden sheets. Name one with --sheet")
        )
    # Sheets with the longest one's header continue it. Others are summaries, even if they are dated.
    longest = max(tables.values(), key=lambda table: len(table.cells.rows))
    used = {title: table for title, table in tables.items() if table.cells.titles == longest.cells.titles}
    if options.sheet is None and (
        unused := [sheet.title for sheet in book.sheets if sheet.title not in used]
    ):
        account.note("reading", f"{file.name}: sheets not used: {named(unused)}. Choose one with --sheet.")
    return list(used.values()) if len(book.sheets) > 1 else [replace(longest, label=stem)]


def _table(cells: Columns, label: str, options: LogOptions) -> Table:
    if not len(cells.rows):
        raise NoTimesError(f"{cells.name} is empty: it has no rows below a header")
    columns = survey(cells, options)
    times = find_time_columns(columns, cells.name)
    return Table(cells, label, [column for column in columns if column not in times.used], times)
