"""The end of a report: the inputs, the assumptions and the command that repeats the run."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from bufferopt.model import Line
from bufferopt.report.description import Column, Provenance, Table
from bufferopt.report.wording import given, rate_unit
from bufferopt.version import __version__

_AGEING = {
    "operating": "A machine can fail only while its station is running.",
    "proportional": "A machine fails in proportion to the rate at which its station is running.",
    "time": "A machine can fail at any time, also while it waits.",
}
_TITLES = {"method": "Method", "flow": "Flow", "clock": "Failure clock", "seed": "Seed"}
_USUAL = {"clock": "operating", "step": 1, "verify": True}
_UNSHOWN = ("files", "cache", "workers", "scheduler", "study", "progress")
"""Apart from the files they do not change the answer, and an address may hold a password."""


def repeat_command(command: str, lines: Mapping[str, Line], options: Mapping[str, Any]) -> str:
    """``options`` may name the ``files`` as the user did. Otherwise each line's file takes its name."""
    files = options.get("files") or [_file(name, line) for name, line in lines.items()]
    flags = [word for name, value in options.items() for word in _flags(name, value)]
    return shlex.join(["bufferopt", command, *files, *flags])


def provenance(lines: Mapping[str, Line], command: str, settings: Mapping[str, Any]) -> Provenance:
    return Provenance(
        inputs=tuple(_input_table(name, line) for name, line in lines.items()),
        assumptions=(
            "The stations are in series. The first never lacks input and the last never lacks room.",
            "Parts flow like a fluid, with no scrap, rework or transport time. "
            "Work in process and lead time count only the parts that wait in buffers.",
            "Times to failure and to repair are exponential, and every repair starts at once.",
            _AGEING[settings.get("clock", "operating")],
            "Figures are long-run means. An interval covers simulation noise, not doubt in the inputs.",
        ),
        settings=(
            *((_TITLES[name], str(value)) for name, value in settings.items()),
            ("Version", f"bufferopt {__version__}"),
        ),
        command=command,
    )


def _file(name: str, line: Line) -> str:
    known = line.source and line.source.name.lower().endswith((".csv", ".tsv", ".xlsx", ".parquet"))
    return line.source.name if line.source and known else f"{name}.csv"


def _flags(name: str, value: Any) -> list[str]:
    if value is None or name in _UNSHOWN or (name in _USUAL and value == _USUAL[name]):
        return []
    flag = "--" + name.strip("_").replace("_", "-")
    if name == "verify":
        return ["--no-verify"]
    if isinstance(value, Mapping):
        value = [f"{key}={_word(values)}" for key, values in value.items()]
    if name in ("vary", "sheet") and not isinstance(value, str):
        return [word for each in value for word in (flag, each)]
    return [flag, _word(value)]


def _word(value: Any) -> str:
    if isinstance(value, Sequence) and not isinstance(value, str):
        return ",".join(map(_word, value))
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _input_table(name: str, line: Line) -> Table:
    """The columns of a line file, without those that hold nothing but their default."""
    rows = [
        (station, size)
        for first, size in zip(line.stations, (*line.buffers, None), strict=True)
        for station in (first, *first.alternatives)
    ]
    last = line.stations[-1].name
    unit = f" ({line.time_unit})" if line.time_unit else ""

    def numbers(title: str, field: str, default: float | None = None) -> list[Column]:
        values = [None if "buffer" in field and s.name == last else getattr(s, field) for s, _ in rows]
        return [Column(title, tuple(map(given, values)))] if set(values) - {None, default} else []

    options = tuple(station.option or "" for station, _ in rows)
    return Table(
        title=name,
        columns=(
            Column("Station", tuple(station.name for station, _ in rows), words=True),
            *([Column("Option", options, words=True)] if any(options) else []),
            *numbers("Machines", "servers"),
            *numbers("Speed", "speed"),
            *numbers(f"MTBF{unit}", "mtbf"),
            *numbers(f"MTTR{unit}", "mttr"),
            Column("Buffer after", tuple(given(size) for _, size in rows)),
            *numbers("Cost per place", "buffer_cost", 1),
            *numbers("Min buffer", "min_buffer", 0),
            *numbers("Max buffer", "max_buffer"),
            *numbers("Cost per machine", "server_cost"),
            *numbers("Min machines", "min_servers"),
            *numbers("Max machines", "max_servers"),
        ),
        caption=f"Speed is that of one machine, in {rate_unit(line.time_unit)}."
        + " A machine with no MTBF never fails." * any(s.mtbf is None for s, _ in rows)
        + " A place costs 1." * all(s.buffer_cost == 1 for s, _ in rows),
    )
