"""Reading and writing line files and result tables."""

from bufferopt.files import atomic_write, check_output
from bufferopt.tables.lines.output.writing import check_line_output, line_frame, write_line, write_table
from bufferopt.tables.lines.reading import LineLike, read_layouts, read_line, reading_notes

__all__ = [
    "LineLike",
    "atomic_write",
    "check_line_output",
    "check_output",
    "line_frame",
    "read_layouts",
    "read_line",
    "reading_notes",
    "write_line",
    "write_table",
]
