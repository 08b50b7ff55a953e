"""Reading a line from a file or a DataFrame."""

import csv
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, Union

from bufferopt.errors import InputError
from bufferopt.model import Line, Station

if TYPE_CHECKING:
    from pandas import DataFrame

LineLike: TypeAlias = Union[Line, str, os.PathLike[str], "DataFrame"]


def read_line(
    source: LineLike, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> Line:
    if isinstance(source, Line):
        return source
    if isinstance(source, str | os.PathLike):
        try:
            text = Path(source).read_text(encoding or "utf-8-sig")
        except OSError as error:
            raise InputError(f"cannot read {source}: {error.strerror}") from error
        name = Path(source).stem
    else:
        text, name = source.to_csv(index=False), "line"
    stations: list[Station] = []
    buffers = []
    for number, row in enumerate(csv.DictReader(text.splitlines()), 2):
        try:
            given: dict[str, Any] = {
                k: v if k in ("station", "option") else float(v) for k, v in row.items() if v
            }
            size = given.pop("buffer", None)
            station = Station(name=given.pop("station", ""), **given)
        except (ValueError, TypeError) as error:
            raise InputError(f"{name}, row {number}: {error}") from error
        if station.option and stations and stations[-1].name == station.name:
            stations[-1] = replace(stations[-1], alternatives=(*stations[-1].alternatives, station))
        else:
            stations.append(station)
            buffers.append(size)
    return Line(stations, buffers[:-1], name=name)


def read_layouts(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> dict[str, Line]:
    line = read_line(path, sheet=sheet, encoding=encoding, decimal=decimal)
    return {line.name: line}


def reading_notes(line: Line) -> tuple[str, ...]:
    return ()
