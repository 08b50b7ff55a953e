"""Reading Excel workbooks (ECMA-376, SpreadsheetML).

openpyxl is not used here: it cannot tell an uncalculated formula from a blank, or give merged cells, without
loading a whole workbook, and nothing bounds the memory which that takes.
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import islice
from typing import NamedTuple
from xml.etree.ElementTree import Element

from bufferopt import units
from bufferopt.errors import InputError
from bufferopt.tables.formats import limits
from bufferopt.tables.formats.archive import DAMAGE, Archive
from bufferopt.tables.formats.grid import Cell, Formatted, Grid, Unreadable, duration_cell, text_of

_BUILT_IN_FORMATS = {
    9: "0%",
    10: "0.00%",
    14: "yyyy-mm-dd",
    15: "d-mmm-yy",
    16: "d-mmm",
    17: "mmm-yy",
    18: "h:mm AM/PM",
    19: "h:mm:ss AM/PM",
    20: "h:mm",
    21: "h:mm:ss",
    22: "yyyy-mm-dd h:mm",
    45: "mm:ss",
    46: "[h]:mm:ss",
    47: "mm:ss.0",
}
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]', re.IGNORECASE)
_ADDRESS = re.compile(r"\$?([A-Z]{1,3})\$?(\d{1,7})")


class Sheet(NamedTuple):
    title: str
    part: str
    is_hidden: bool


class Workbook:
    def __init__(self, data: bytes, name: str) -> None:
        limits.check_bytes(name, len(data), limits.MAX_WORKBOOK_BYTES)
        self.name = name
        with self._checked():
            self._archive = archive = Archive(data, name)
            main = dict(archive.relations("").values()).get("officeDocument", "xl/workbook.xml")
            if main not in archive or not main.endswith("workbook.xml"):
                raise InputError(
                    f"{name} is an archive but not an Excel workbook. Save the table as .xlsx or CSV"
                )
            links = archive.relations(main)
            self.sheets = self._sheets(main, links)
            parts = {kind: part for kind, part in links.values() if part in archive}
            strings = archive.elements(parts["sharedStrings"], name, "si") if "sharedStrings" in parts else ()
            self._strings = [_string(item) for item in strings]
            self._formats = self._read_formats(parts["styles"]) if "styles" in parts else []

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(f"{self.name} is damaged: it cannot be read as an Excel workbook") from error

    def _sheets(self, main: str, links: dict[str, tuple[str, str]]) -> list[Sheet]:
        sheets = []
        for sheet in islice(self._archive.elements(main, self.name, "sheet"), limits.MAX_SHEETS + 1):
            link = {key.rpartition("}")[2]: value for key, value in sheet.items()}["id"]
            sheets.append(
                Sheet(sheet.attrib["name"], links[link][1], sheet.get("state", "visible") != "visible")
            )
        if len(sheets) > limits.MAX_SHEETS:
            raise limits.too_large(self.name, f"{limits.MAX_SHEETS} sheets")
        return sheets

    def _read_formats(self, part: str) -> list[str]:
        """The number format of each cell style."""
        codes, used = dict(_BUILT_IN_FORMATS), []
        for group in self._archive.elements(part, self.name, "numFmts", "cellXfs"):
            if group.tag == "numFmts":
                codes |= {int(item.attrib["numFmtId"]): item.attrib["formatCode"][:255] for item in group}
            else:
                used = [int(style.get("numFmtId", 0)) for style in group]
        return [codes.get(number, "") for number in used]

    def grid(self, sheet: Sheet) -> Grid:
        name = f"{self.name}, sheet {sheet.title!r}"
        cells = _Cells(name)
        hidden = set()
        row = -1
        with self._checked():
            for element in self._archive.elements(sheet.part, name, "row", "mergeCell"):
                if element.tag == "mergeCell":
                    cells.merge(element.attrib["ref"])
                    continue
                row, column = int(element.get("r", row + 2)) - 1, -1
                if element.get("hidden") in ("1", "true"):
                    hidden.add(row)
                for item in element.iterfind("c"):
                    column = _position(item.attrib["r"])[1] if "r" in item.attrib else column + 1
                    cells.put(row, column, self._cell(item))
        return Grid(name, cells.rows, hidden_rows=frozenset(hidden))

    def _cell(self, item: Element) -> Cell:
        kind, value = item.get("t", "n"), item.findtext("v")
        if (inline := item.find("is")) is not None:
            return _string(inline)
        if not value:
            if item.find("f") is None or (kind == "str" and value is not None):
                return None
            reason = (
                "a formula that was never calculated; open and save the workbook in a spreadsheet program"
            )
            return Unreadable(f"={item.findtext('f')}", reason)
        if kind == "s":
            return self._strings[int(value)]
        if kind == "e":
            return Unreadable(value, "a formula's error")
        if kind == "b":
            return "TRUE" if value in ("1", "true") else "FALSE"
        if kind != "n":
            return _unescaped(value)
        style = int(item.get("s", 0))
        return _formatted(float(value), self._formats[style] if style < len(self._formats) else "")


class _Cells:
    """A sheet's rows, grown only as far as cells with something in them."""

    def __init__(self, name: str) -> None:
        self.rows: list[list[Cell]] = []
        self._name = name
        self._count = self._characters = 0

    def put(self, row: int, column: int, cell: Cell) -> None:
        if row < 0:
            raise ValueError("rows count from 1")
        if not (text := text_of(cell)):
            return
        self._count += max(1, column + 1 - (len(self.rows[row]) if row < len(self.rows) else 0))
        self._characters += len(text)  # many cells can share one long text
        limits.check_shape(self._name, row + 1, column + 1, self._count)
        limits.check_bytes(self._name, self._characters, limits.MAX_UNPACKED_BYTES, unpacked=True)
        self.rows.extend([] for _ in range(row + 1 - len(self.rows)))
        self.rows[row].extend([None] * (column + 1 - len(self.rows[row])))
        self.rows[row][column] = cell

    def merge(self, span: str) -> None:
        """A cell merged downwards stands for each of its rows."""
        (top, left), (bottom, _) = _position(span.split(":")[0]), _position(span.split(":")[-1])
        if (
            0 <= top < len(self.rows)
            and left < len(self.rows[top])
            and (cell := self.rows[top][left]) is not None
        ):
            for row in range(top + 1, min(bottom + 1, len(self.rows))):
                self._count += 1
                limits.check_shape(self._name, 0, 0, self._count)
                if self.rows[row]:
                    self.put(row, left, cell)


def _position(address: str) -> tuple[int, int]:
    if not (match := _ADDRESS.fullmatch(address)):
        raise ValueError(f"not a cell's address: {address}")
    column = 0
    for letter in match[1]:
        column = 26 * column + ord(letter) - ord("A") + 1
    return int(match[2]) - 1, column - 1


def _string(item: Element) -> str:
    """Plain text and formatted runs, without the phonetic guides."""
    return _unescaped("".join(part.text or "" for part in (*item.iterfind("t"), *item.iterfind("r/t"))))


def _unescaped(text: str) -> str:
    return re.sub(r"_x((?![Dd][89A-Fa-f])[0-9A-Fa-f]{4})_", lambda match: chr(int(match[1], 16)), text)


def _formatted(value: float, format: str) -> Cell:
    if not format or not math.isfinite(value):
        return value
    section = format.split(";")[0]
    code = _LITERAL.sub("", section).lower().replace("general", "")
    if "%" in code:
        return Formatted(value, format, f"{Decimal(repr(value)).scaleb(2):f}%")
    is_date, is_time = re.search("[dy]|mmm", code), re.search(r"[hs]|\[m", code)
    # A duration of over a day is often shown as a date early in 1900.
    if is_time and abs(value) < (366 if is_date else 1e6):
        duration = timedelta(seconds=float(f"{value * 86400:.14g}"))
        return duration_cell(duration, format=format, hides_seconds="h" in code and "s" not in code)
    if is_date and 0 <= value < 2e6:
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(value * 86400))
        return Formatted(value, format, str(moment).removesuffix(" 00:00:00"))
    suffix = "".join(text or letter for text, letter in _LITERAL.findall(section)).strip()
    if suffix == "%" or units.duration_unit(suffix) or units.rate_unit(suffix):
        return Formatted(value, format, f"{text_of(value)} {suffix}")
    return value
