"""The end of a report: what it takes to judge a run, and the command that repeats it."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from bufferopt.model import ColumnReading, Line
from bufferopt.report.description import Provenance
from bufferopt.results.parts.assumptions import assumptions
from bufferopt.results.parts.inputs import input_tables, reading_tables
from bufferopt.version import __version__

_TITLES = {"method": "Method", "flow": "Flow", "clock": "Failure clock", "seed": "Seed"}
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_USUAL = {"clock": "operating", "step": 1, "verify": True, "stops": True}
_UNSHOWN = ("files", "cache", "workers", "scheduler", "study", "progress")
"""Apart from the files they do not change the answer, and an address may hold a password."""
_REPEATED = ("vary", "sheet", "column", "ignore_column", "state", "machine")
"""Flags that are given once for each value."""


def repeat_command(command: str, lines: Mapping[str, Line], options: Mapping[str, Any]) -> str:
    """``options`` may name the ``files`` as the user did. Otherwise each line's file takes its name."""
    files = options.get("files") or [_file(name, line) for name, line in lines.items()]
    flags = [word for name, value in options.items() for word in _flags(name, value)]
    return shlex.join(["bufferopt", command, *files, *flags])


def provenance(
    lines: Mapping[str, Line],
    readings: Mapping[str, Sequence[ColumnReading]],
    command: str,
    settings: Mapping[str, Any],
) -> Provenance:
    return Provenance(
        inputs=(
            *(table for name, line in lines.items() for table in input_tables(name, line)),
            *reading_tables(readings),
        ),
        assumptions=assumptions(list(lines.values()), settings["flow"], settings.get("clock")),
        settings=(
            *((_TITLES[name], str(value)) for name, value in settings.items()),
            ("Version", f"bufferopt {__version__}"),
        ),
        command=command,
    )


def _file(name: str, line: Line) -> str:
    """A source's name ends in its sheet if it has one, and is then no path."""
    known = line.source and line.source.name.lower().endswith(_SUFFIXES)
    return line.source.name if line.source and known else f"{name}.csv"


def _flags(name: str, value: Any) -> list[str]:
    if value is None or name in _UNSHOWN or (name in _USUAL and value == _USUAL[name]):
        return []
    flag = "--" + name.strip("_").replace("_", "-")
    if isinstance(value, bool):
        return [flag if value else f"--no-{flag[2:]}"]
    if isinstance(value, Mapping):
        value = [f"{key}={_word(values)}" for key, values in value.items()]
    if name in _REPEATED and not isinstance(value, str):
        return [word for each in value for word in (flag, each)]
    return [flag, _word(value)]


def _word(value: Any) -> str:
    if isinstance(value, Sequence) and not isinstance(value, str):
        return ",".join(map(_word, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
