"""The `fit` command."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer

from bufferopt.cli.asking import Request
from bufferopt.cli.options import Output, Reading, option
from bufferopt.errors import InputError
from bufferopt.questions.support.options import Options

Logs = Annotated[
    list[str],
    typer.Argument(metavar="LOG...", help="CSV, Excel or Parquet files, with a row for each stop or state."),
]


def _setting(help: str, metavar: str) -> Any:
    return option(help, metavar, panel="Log")


@dataclass(frozen=True, kw_only=True)
class LogFormat:
    column: Annotated[
        list[str] | None,
        _setting(
            "What a column holds: machine, start, end, duration, state or reason, as in 'Dauer=duration "
            "(min)'. It also names the columns of --line.",
            "HEADER=MEANING",
        ),
    ] = None
    ignore_column: Annotated[list[str] | None, _setting("A column to leave unread.", "HEADER")] = None
    state: Annotated[
        list[str] | None,
        _setting("What a state or reason means: running, down, starved, blocked or planned.", "TEXT=MEANING"),
    ] = None
    machine: Annotated[
        list[str] | None, _setting("The station of a machine, as in 'M7=Mill'.", "NAME=STATION")
    ] = None
    dates: Annotated[
        str | None, _setting("day-first, month-first or year-first. Default: detected.", "ORDER")
    ] = None
    timezone: Annotated[str | None, _setting("The plant's, such as Europe/Berlin.", "ZONE")] = None
    sheet: Annotated[str | None, _setting("The sheet of a workbook.", "NAME")] = None
    encoding: Annotated[
        str | None, _setting("Of a text file, such as cp1250. Default: detected.", "NAME")
    ] = None
    decimal: Annotated[str | None, _setting("The decimal mark, '.' or ','. Default: detected.", "MARK")] = (
        None
    )


def fit(
    logs: Logs,
    *,
    line: Annotated[
        str | None,
        option("A line file with the order, speeds, machines and buffers. It needs no stops.", "FILE"),
    ] = None,
    shifts: Annotated[
        str | None, option("The working hours, such as 'Mon-Fri 06:00-22:00'. Default: detected.", "HOURS")
    ] = None,
    time_unit: Annotated[
        str | None, option("s, min, h or d, where the line states no unit. Default: min.", "UNIT")
    ] = None,
    output: Output,
    format: LogFormat,
    options: Options,
) -> None:
    """Which stops does a downtime log imply?

    --output writes the line of --line with the fitted stops, or else one with the speeds left to fill in.
    """
    from bufferopt.logs.reading.given_line import given_line
    from bufferopt.questions.fit import fit

    reading = Reading(
        sheet=[format.sheet] if format.sheet else None, encoding=format.encoding, decimal=format.decimal
    )
    request = Request(logs, output, reading, options)
    savings = request.table()  # which also keeps a log from being overwritten
    columns, ignored = _pairs(format.column, "--column 'Dauer=duration (min)'"), format.ignore_column or ()
    if (given := None if line is None else given_line(line, columns, ignored)) is not None:
        savings = request.line_file(output.output, given, lambda result: result.line)
    request.answer(
        fit,
        savings,
        log=logs,
        line=given,
        shifts=shifts,
        time_unit=time_unit,
        columns=columns,
        ignore_columns=ignored,
        states=_pairs(format.state, "--state 'No orders=planned'"),
        machines=_pairs(format.machine, "--machine 'M7=Mill'"),
        dates=format.dates,
        timezone=format.timezone,
        sheet=format.sheet,
        encoding=format.encoding,
        decimal=format.decimal,
    )


def _pairs(typed: list[str] | None, example: str) -> dict[str, str]:
    if stray := [each for each in typed or () if "=" not in each]:
        raise InputError(f"{stray[0]!r} needs a meaning after an equals sign, as in {example}")
    return {text.strip(): meaning for text, _, meaning in (each.rpartition("=") for each in typed or ())}
