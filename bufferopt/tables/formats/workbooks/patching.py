"""Changing some cells of an .xlsx file and nothing else.

Loading and saving with openpyxl would lose charts, pictures and the values of all formulas. Here the other
parts are copied as they are, and the sheet is edited with minidom, which keeps its namespace prefixes.
"""

import io
import re
import shutil
import zipfile
from collections.abc import Collection, Mapping
from xml.dom import minidom
from xml.dom.minidom import Element

from openpyxl.formula.translate import Translator
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter

from bufferopt.tables.formats.encoders import escaped
from bufferopt.tables.formats.grid import Cell, Formatted, text_of
from bufferopt.tables.formats.limits import MEGABYTE, Limits
from bufferopt.tables.formats.workbooks.xlsx import XlsxWorkbook

_MOST_UNPACKED = 1000 * MEGABYTE
_CHAIN = re.compile(rb"<[\w:]*(?:Override|Relationship)\b[^>]*calcChain[^>]*/>")
_AFTER_SETTINGS = "oleSize|customWorkbookViews|pivotCaches|smartTag|webPublish|fileRecoveryPr|extLst"


def patched(
    data: bytes,
    name: str,
    title: str,
    cells: Mapping[tuple[int, int], Cell],
    emptied: Collection[int],
    limits: Limits,
) -> bytes:
    """The workbook with these cells of a sheet, by row and column from 0, and with these rows emptied."""
    book = XlsxWorkbook(data, name, limits)
    sheet_part = book.sheet_parts[book.sheets.index(book.sheet_named(title))].lower()
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(data)) as old,
        zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        if sum(part.file_size for part in old.infolist()) > _MOST_UNPACKED:
            raise limits.too_large(name, f"{_MOST_UNPACKED // MEGABYTE:,} MB once unpacked, to be rewritten")
        for part in old.infolist():
            path = part.filename.replace("\\", "/").lower()
            entry = zipfile.ZipInfo(part.filename, part.date_time)
            entry.compress_type = zipfile.ZIP_DEFLATED
            if path == sheet_part:
                new.writestr(entry, _Sheet(old.read(part)).with_cells(cells, emptied))
            elif path == book.main_part.lower():
                new.writestr(entry, _recalculating(old.read(part)))
            elif path == "[content_types].xml" or path.endswith("workbook.xml.rels"):
                new.writestr(entry, _CHAIN.sub(b"", old.read(part)))
            elif not path.endswith("calcchain.xml"):  # Excel rebuilds this list, and rejects an outdated one
                with old.open(part) as source, new.open(entry, "w") as target:
                    shutil.copyfileobj(source, target)
    return saved.getvalue()


def _children(parent: Element, tag: str) -> list[Element]:
    return [node for node in parent.childNodes if isinstance(node, Element) and node.localName == tag]


def _new(parent: Element, tag: str, before: Element | None = None, text: str = "") -> Element:
    document = parent.ownerDocument
    assert document is not None
    element = document.createElement(f"{parent.prefix}:{tag}" if parent.prefix else tag)
    element.prefix = parent.prefix
    if text:
        element.appendChild(document.createTextNode(text))
    parent.insertBefore(element, before)
    return element


def _root(data: bytes) -> Element:
    root = minidom.parseString(data).documentElement
    assert root is not None
    return root


def _bytes(root: Element) -> bytes:
    return b'<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n' + root.toxml().encode()


def _recalculating(data: bytes) -> bytes:
    """Excel recalculates what an older version calculated. Asking outright would mark every 0 as unknown."""
    root = _root(data)
    later = (
        n for n in root.childNodes if isinstance(n, Element) and re.match(_AFTER_SETTINGS, n.localName or "")
    )
    settings = _children(root, "calcPr") or [_new(root, "calcPr", next(later, None))]
    settings[0].setAttribute("calcId", "0")
    return _bytes(root)


class _Sheet:
    def __init__(self, data: bytes) -> None:
        self._root = _root(data)
        self._rows: dict[int, Element] = {}
        self._cells: dict[int, dict[int, Element]] = {}
        row = -1
        for element in _children(_children(self._root, "sheetData")[0], "row"):
            row, column = int(element.getAttribute("r") or row + 2) - 1, -1
            self._rows[row], self._cells[row] = element, {}
            for cell in _children(element, "c"):
                address = cell.getAttribute("r").replace("$", "")
                column = coordinate_to_tuple(address)[1] - 1 if address else column + 1
                cell.setAttribute("r", _address(row, column))
                self._cells[row][column] = cell

    def with_cells(self, cells: Mapping[tuple[int, int], Cell], emptied: Collection[int]) -> bytes:
        blanks = {(row, column): None for row in emptied for column in self._cells[row]}
        for (row, column), value in {**blanks, **cells}.items():
            self._put(self._cells[row].get(column) or self._added(row, column), value)
        for extent in _children(self._root, "dimension"):
            used = [(row, column) for row, columns in self._cells.items() for column in columns]
            extent.setAttribute("ref", f"A1:{_address(*map(max, zip(*used, strict=True)))}")
        return _bytes(self._root)

    def _added(self, row: int, column: int) -> Element:
        cells, parent = self._cells[row], self._rows[row]
        after = min((other for other in cells if other > column), default=None)
        cell = _new(parent, "c", None if after is None else cells[after])
        cell.setAttribute("r", _address(row, column))
        if parent.hasAttribute("spans"):
            parent.removeAttribute("spans")
        cells[column] = cell
        return cell

    def _put(self, cell: Element, value: Cell) -> None:
        for formula in _children(cell, "f"):
            if formula.getAttribute("t") == "shared" and formula.firstChild:
                self._unshare(cell, formula)
        for child in list(cell.childNodes):
            cell.removeChild(child)
        for attribute in filter(cell.hasAttribute, ("t", "cm", "vm")):
            cell.removeAttribute(attribute)
        value = value.value if isinstance(value, Formatted) else value
        if isinstance(value, int | float):
            _new(cell, "v", text=text_of(value))
        elif value is not None:
            cell.setAttribute("t", "inlineStr")
            _new(_new(cell, "is"), "t", text=escaped(text_of(value)))

    def _unshare(self, first: Element, shared: Element) -> None:
        """The cells that were filled down from one hold no formula of their own."""
        text = "".join(getattr(node, "data", "") for node in shared.childNodes)
        translator, group = Translator(f"={text}", first.getAttribute("r")), shared.getAttribute("si")
        for cell in (cell for cells in self._cells.values() for cell in cells.values() if cell is not first):
            for formula in _children(cell, "f"):
                if formula.getAttribute("t") == "shared" and formula.getAttribute("si") == group:
                    _new(cell, "f", formula, translator.translate_formula(cell.getAttribute("r"))[1:])
                    cell.removeChild(formula)


def _address(row: int, column: int) -> str:
    return f"{get_column_letter(column + 1)}{row + 1}"
