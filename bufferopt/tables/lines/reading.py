"""Reading lines from files and DataFrames."""

import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, Union

from bufferopt.errors import InputError
from bufferopt.files import PathLike
from bufferopt.model import Line
from bufferopt.tables.formats import limits
from bufferopt.tables.formats.delimited import read_delimited
from bufferopt.tables.formats.frames import frame_grid, read_parquet
from bufferopt.tables.formats.grid import Grid
from bufferopt.tables.lines.columns import likeness
from bufferopt.tables.lines.parsing import parse_line
from bufferopt.tables.lines.source import Table

if TYPE_CHECKING:
    from pandas import DataFrame

LineLike: TypeAlias = Union[Line, str, os.PathLike[str], "DataFrame"]

_ZIP, _PARQUET, _OLD_EXCEL = b"PK\x03\x04", b"PAR1", b"\xd0\xcf\x11\xe0"


def read_line(
    source: LineLike, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> Line:
    """The line in a CSV, TSV, Excel or Parquet file, or in a DataFrame.

    The options settle what a file may leave open: which ``sheet`` of a workbook, the ``encoding`` of a text
    file, and whether the ``decimal`` mark is "." or ",". Bad input raises InputError.
    """
    if isinstance(source, Line):
        return source
    if isinstance(source, str | os.PathLike):
        data = _read(source)
        if sheet is not None and not data.startswith((_ZIP, _OLD_EXCEL)):
            raise InputError(f"{source} is not an Excel workbook, so it has no sheet {sheet!r}")
        return lines_in(data, source, sheet=sheet, encoding=encoding, decimal=decimal, only_one=True)[0]
    if "pandas" not in sys.modules or not isinstance(source, sys.modules["pandas"].DataFrame):
        raise InputError(f"a line is a Line, a file's path or a DataFrame, not {type(source).__name__}")
    return parse_line(frame_grid(source), "line", _checked(decimal))


def read_layouts(
    path: PathLike, *, sheet: str | None = None, encoding: str | None = None, decimal: str | None = None
) -> dict[str, Line]:
    """Each line in a file, by name: one for each sheet of a workbook that holds one."""
    lines = lines_in(_read(path), path, sheet=sheet, encoding=encoding, decimal=decimal)
    return {line.name: line for line in lines}


def reading_notes(line: Line) -> tuple[str, ...]:
    """What the reader assumed or left out."""
    return line.source.notes if isinstance(line.source, Table) else ()


def _checked(decimal: str | None) -> str | None:
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    return decimal


def _read(path: PathLike) -> bytes:
    try:
        with Path(path).expanduser().open("rb") as file:
            start = file.read(len(_ZIP))
            most = limits.MAX_WORKBOOK_BYTES if start == _ZIP else limits.MAX_BYTES
            size = os.fstat(file.fileno()).st_size
            limits.check_bytes(str(path), size, most)
            data = start + file.read(size if file.seekable() and size else most)  # a pipe states no size
    except FileNotFoundError:
        raise InputError(f"cannot read {path}: there is no such file") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from error
    limits.check_bytes(str(path), len(data), most)
    return data


def lines_in(
    data: bytes,
    path: PathLike,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    only_one: bool = False,
) -> list[Line]:
    """The content tells the format, since exports often carry the wrong suffix."""
    name, stem = os.fspath(path), Path(path).stem
    decimal = _checked(decimal)
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{name} is an old .xls workbook, or has a password. Save it as .xlsx without one, or as CSV"
        )
    if not data.startswith(_ZIP):
        grid = read_parquet(data, name) if data.startswith(_PARQUET) else read_delimited(data, name, encoding)
        return [parse_line(grid, stem, decimal)]
    grids, sheet_count = _sheets(data, name, sheet)
    if only_one and len(grids) > 1:
        raise InputError(
            f"{name} has a line on each of the sheets {', '.join(map(repr, grids))}. Choose one with --sheet"
        )
    lines = [
        parse_line(grid, stem if sheet is None and len(grids) == 1 else title, decimal)
        for title, grid in grids.items()
    ]
    shared = Path(path).expanduser().resolve() if sheet_count > 1 else None
    return [
        replace(line, source=replace(line.source, shared_workbook=shared))
        for line in lines
        if isinstance(line.source, Table)
    ]


def _sheets(data: bytes, name: str, wanted: str | None) -> tuple[dict[str, Grid], int]:
    """The sheets that are meant as lines, and the number of all sheets."""
    from bufferopt.tables.formats.workbook import Workbook  # spares a CSV file the import of zipfile and XML

    book = Workbook(data, name)
    if wanted is not None:
        for sheet in book.sheets:
            if sheet.title.strip().casefold() == str(wanted).strip().casefold():
                return {sheet.title: book.grid(sheet)}, len(book.sheets)
        titles = ", ".join(repr(sheet.title) for sheet in book.sheets)
        raise InputError(f"{name} has no sheet {wanted!r}. Its sheets are {titles}")
    grids, skipped, too_large = {}, [], []
    for sheet in book.sheets:
        try:
            if sheet.is_hidden:
                skipped.append(f"{sheet.title!r} (hidden)")
            elif (grid := book.grid(sheet)).rows:
                grids[sheet.title] = grid
        except limits.TooLargeError as error:
            too_large.append(error)
            skipped.append(f"{sheet.title!r} (too large)")
    scores = {title: likeness(grid) for title, grid in grids.items()}
    best = max(scores.values(), default=0)
    if too_large and best < 3:
        raise too_large[0]
    if not grids:
        raise InputError(
            f"{name} is empty" + (f", but for the sheets {', '.join(skipped)}" if skipped else "")
        )
    # With no sheet that looks like a line, the nearest gives the most useful error.
    chosen = [title for title in grids if scores[title] >= 3] or [max(scores, key=scores.__getitem__)]
    skipped += [f"{title!r} (no line)" for title in grids if title not in chosen]
    notes = (f"{name}: sheets not used: {', '.join(skipped)}.",) if skipped else ()
    return {title: replace(grids[title], notes=notes) for title in chosen}, len(book.sheets)
