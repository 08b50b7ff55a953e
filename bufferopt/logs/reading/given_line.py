"""The line that comes with a log. The options that name columns serve both files."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress

from bufferopt.errors import InputError
from bufferopt.logs.reading.survey import ROLES
from bufferopt.logs.reading.words import key_of
from bufferopt.model import Line
from bufferopt.tables import LineLike, line_grids, read_line
from bufferopt.tables.formats.grid import text_of
from bufferopt.tables.formats.opening import File, load
from bufferopt.tables.lines.limits import LIMITS


def given_line(source: LineLike, columns: Mapping[str, str], ignore_columns: Sequence[str]) -> Line:
    """Read with those of the options that name one of its own columns."""
    cells: set[str] = set()
    if (columns or ignore_columns) and isinstance(source, str | os.PathLike | File):
        with suppress(InputError):  # reading the line says why
            source = load(source, LIMITS)
            grids = line_grids(source).values()
            cells = {key_of(text_of(cell)) for grid in grids for row in grid.rows for cell in row}
    own = {title: said for title, said in columns.items() if key_of(title) in cells and said not in ROLES}
    ignored = [title for title in ignore_columns if key_of(title) in cells]
    return read_line(source, columns=own, ignore_columns=ignored, needs_stops=False)
