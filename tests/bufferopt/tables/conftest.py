from dataclasses import replace

import pytest
from openpyxl import Workbook

from bufferopt import InputError, Line, Station, read_line, write_line


@pytest.fixture
def clean():
    """The line that most of these tests spell in other ways."""
    return Line(
        [
            Station(name="Saw", speed=12.5, mtbf=190, mttr=10),
            Station(name="Mill", servers=3, speed=4, mtbf=1350, mttr=150),
            Station(name="Pack", speed=15, mtbf=220.5, mttr=4.5),
        ],
        [40, 1200],
    )


@pytest.fixture
def text():
    """The clean line's file."""
    return (
        "station,servers,speed,mtbf,mttr,buffer\n"
        "Saw,1,12.5,190,10,40\n"
        "Mill,3,4,1350,150,1200\n"
        "Pack,1,15,220.5,4.5,\n"
    )


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a line file."""

    def read(content, name="line.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_line(path, **options)

    return read


@pytest.fixture
def refusal(read):
    """The message with which a file is refused."""

    def refusal(content, **options):
        with pytest.raises(InputError) as raised:
            read(content, **options)
        return str(raised.value)

    return refusal


@pytest.fixture
def workbook(tmp_path):
    """Saves sheets of rows. A cell may be (value, number format); ``edit`` gets the workbook."""

    def workbook(edit=None, **sheets):
        book = Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for r, row in enumerate(rows, 1):
                for c, cell in enumerate(row, 1):
                    if isinstance(cell, tuple):
                        sheet.cell(r, c, cell[0]).number_format = cell[1]
                    else:
                        sheet.cell(r, c, cell)
        if edit:
            edit(book)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return workbook


@pytest.fixture
def rows():
    """The clean line's cells."""
    return [
        ["station", "servers", "speed", "mtbf", "mttr", "buffer"],
        ["Saw", 1, 12.5, 190, 10, 40],
        ["Mill", 3, 4, 1350, 150, 1200],
        ["Pack", 1, 15, 220.5, 4.5, None],
    ]


@pytest.fixture
def sized(tmp_path):
    """The text of a line's file, once it is saved with these buffers."""

    def sized(line, *buffers):
        write_line(replace(line, buffers=buffers), tmp_path / "sized.csv")
        return (tmp_path / "sized.csv").read_text()

    return sized
