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
from bufferopt.tables.lines.header.options import Reading
from bufferopt.tables.lines.limits import LIMITS
from bufferopt.tables.lines.output.drafting import Draft, drafts
from bufferopt.tables.lines.output.editing import design_edits
from bufferopt.tables.lines.reading import lines_in, read_line
from bufferopt.tables.lines.source import Table

if TYPE_CHECKING:
    from pandas import DataFrame

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write_line(line: Line, path: PathLike) -> None:
    """Save a line as .csv, .tsv, .xlsx or .parquet, whole or not at all.

    A line that was read from a table keeps that table's columns, headers and units, and a design keeps all of
    its workbook. The file is read back before it is saved, so it always gives an equal line.
    """
    check_line_output(line, path)
    suffix = Path(path).suffix.lower()
    data = _in_own_workbook(line) if suffix == ".xlsx" else None
    if data is None and _shares_its_file(line, path):
        raise _sheets_lost(path)
    data = data or _afresh(line, suffix, str(path))
    with atomic_write(path) as file:
        file.write(data)


def line_bytes(line: Line, suffix: str) -> bytes:
    """The file that ``write_line`` saves under this suffix."""
    return (suffix == ".xlsx" and _in_own_workbook(line)) or _afresh(line, suffix, "the line")


def check_line_output(line: Line, path: PathLike) -> None:
    """Raise InputError now if ``write_line`` would refuse a design of this line at this path later."""
    check_output(path)
    sheet = line.source.sheet if isinstance(line.source, Table) else None
    if (
        sheet
        and _shares_its_file(line, path)
        and not (sheet.can_be_patched and Path(path).suffix.lower() == ".xlsx")
    ):
        raise _sheets_lost(path)


def _shares_its_file(line: Line, path: PathLike) -> bool:
    sheet = line.source.sheet if isinstance(line.source, Table) else None
    return bool(
        sheet and not sheet.is_alone and expanded(sheet.file.name).resolve() == expanded(path).resolve()
    )


def _sheets_lost(path: PathLike) -> InputError:
    return InputError(f"cannot write {path}: the workbook's other sheets would be lost. Choose another name")


def _in_own_workbook(line: Line) -> bytes | None:
    """None unless the line differs from its sheet only as a design does."""
    table = line.source
    if not (isinstance(table, Table) and (sheet := table.sheet) and sheet.can_be_patched):
        return None
    if (edits := design_edits(line, table)) is None:
        return None
    from bufferopt.tables.formats.workbooks.patching import patched  # loads openpyxl

    # A new column must not land on remarks that stand beside the table.
    spare = max(map(len, table.grid.rows)) - min(edits.added.values(), default=0)
    moved = {index: index + spare for index in edits.added.values()}
    cells = {(row, moved.get(index, index)): cell for (row, index), cell in edits.cells.items()}
    cells |= {(table.header.row, moved[index]): title for title, index in edits.added.items()}
    with suppress(InputError):
        data = patched(sheet.file.data, sheet.file.name, sheet.title, cells, edits.dropped, LIMITS)
        if lines_in(File(sheet.file.name, data), table.reading, sheet.title) == [line]:
            return data
    return None


def _afresh(line: Line, suffix: str, name: str) -> bytes:
    reason = "it would read back as another line. Do its names start or end with spaces, or look like totals?"
    for data in _encodings(line, suffix):
        try:
            if lines_in(load(File(name, data), LIMITS), Reading(needs_stops=False)) == [line]:
                return data
        except InputError as error:
            reason = f"it would not read back ({error})"
    raise InputError(f"cannot write {name}: {reason}")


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
            if read_line(frame, needs_stops=False) == line:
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
