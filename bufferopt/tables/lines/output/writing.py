"""Writing lines and result tables."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bufferopt.errors import InputError
from bufferopt.files import PathLike, atomic_write, check_output, expanded
from bufferopt.model import Line
from bufferopt.tables.formats.delimited import delimited_bytes
from bufferopt.tables.formats.encoders import parquet_bytes, typed_columns, workbook_bytes
from bufferopt.tables.formats.frames import frame_rows
from bufferopt.tables.formats.grid import Dialect
from bufferopt.tables.formats.opening import File, load
from bufferopt.tables.lines.limits import LIMITS
from bufferopt.tables.lines.options import Reading
from bufferopt.tables.lines.output.drafting import Draft, drafts
from bufferopt.tables.lines.reading import lines_in, read_line
from bufferopt.tables.lines.source import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write_line(line: Line, path: PathLike) -> None:
    """Save a line as .csv, .tsv, .xlsx or .parquet, whole or not at all.

    A line that was read from a table keeps that table's columns, headers and units. The file is read back
    before it is saved, so it always gives an equal line.
    """
    check_line_output(line, path)
    data = line_bytes(line, Path(path).suffix, str(path))
    with atomic_write(path) as file:
        file.write(data)


def line_bytes(line: Line, suffix: str, name: str = "the line") -> bytes:
    """The file that ``write_line`` saves under this suffix."""
    reason = "it would read back as another line. Do its names start or end with spaces, or look like totals?"
    for data in _encodings(line, suffix.lower()):
        try:
            if lines_in(load(File(name, data), LIMITS), Reading(needs_stops=False)) == [line]:
                return data
        except InputError as error:
            reason = f"it would not read back ({error})"
    raise InputError(f"cannot write {name}: {reason}")


def check_line_output(line: Line, path: PathLike) -> None:
    """Raise InputError now if ``write_line`` would refuse this path later."""
    check_output(path)
    if isinstance(line.source, Table) and line.source.shared_workbook == expanded(path).resolve():
        raise InputError(
            f"cannot write {path}: the workbook's other sheets would be lost. Choose another name"
        )


def _encodings(line: Line, suffix: str) -> Iterator[bytes]:
    for draft in drafts(line, as_text=suffix in _DELIMITERS):
        with suppress(UnicodeEncodeError):
            if suffix == ".xlsx":
                yield workbook_bytes(draft.rows, line.name, draft.header_row)
            elif suffix == ".parquet":
                import pyarrow as pa

                yield parquet_bytes(pa.table(typed_columns(draft.titles, draft.body)))
            else:
                yield from _texts(line, draft, suffix)


def _texts(line: Line, draft: Draft, suffix: str) -> Iterator[bytes]:
    dialect = Dialect(_DELIMITERS[suffix])
    if isinstance(line.source, Table) and (own := line.source.grid.dialect):
        was_tsv = own.delimiter == "\t" and not line.source.name.lower().endswith(".csv")
        if suffix == ".tsv" or was_tsv:
            delimiter = ";" if suffix == ".csv" and draft.decimal == "," else dialect.delimiter
            own = replace(own, delimiter=delimiter, declares_delimiter=False)
        with suppress(UnicodeEncodeError):
            yield delimited_bytes(draft.rows, own, draft.decimal)
        if own.encoding.startswith("utf"):
            return
        dialect = replace(own, encoding="utf-8", has_bom=True)  # the mark tells Excel that it is UTF-8
    yield delimited_bytes(draft.rows, dialect, draft.decimal)


def line_frame(line: Line) -> "DataFrame":
    """The table that ``write_line`` would save."""
    import pandas as pd

    for draft in drafts(line, as_text=False):
        frame = pd.DataFrame(typed_columns(draft.titles, draft.body))
        with suppress(InputError):
            if read_line(frame) == line:
                break
    return frame


def write_table(frame: "DataFrame", path: PathLike) -> None:
    """Save a result's table, without its index, whole or not at all. Text never becomes a formula."""
    check_output(path)
    suffix = Path(path).suffix.lower()
    if suffix == ".parquet":
        data = _frame_as_parquet(frame)
    elif suffix == ".xlsx":
        data = workbook_bytes(frame_rows(frame), Path(path).stem)
    else:
        data = delimited_bytes(frame_rows(frame), Dialect(_DELIMITERS[suffix]))
    with atomic_write(path) as file:
        file.write(data)


def _frame_as_parquet(frame: "DataFrame") -> bytes:
    import pyarrow as pa

    try:
        return parquet_bytes(pa.Table.from_pandas(frame, preserve_index=False))
    except (pa.ArrowException, ValueError):  # a column of mixed types, or two with one name
        header, *body = frame_rows(frame)
        return parquet_bytes(pa.table(typed_columns([str(title) for title in header], body)))
