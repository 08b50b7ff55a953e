"""The XML parts of a zipped document, streamed within the reader's limits."""

import io
import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from urllib.parse import unquote
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from bufferopt.errors import InputError
from bufferopt.tables.formats import limits

DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
    EOFError,
    LookupError,
    OverflowError,
    RuntimeError,
    ValueError,
)
"""What reading a damaged archive raises."""

_MAX_PARTS = 10_000
_MAX_PART_ELEMENTS = 3 * limits.MAX_CELLS
_MAX_ELEMENTS = 3 * _MAX_PART_ELEMENTS
_MAX_TOTAL_BYTES = 5 * limits.MAX_UNPACKED_BYTES
_MAX_HELD = 150_000
_MAX_DEPTH = 50


class Archive:
    def __init__(self, data: bytes, name: str) -> None:
        if data.count(b"PK\x01\x02") > _MAX_PARTS:  # zipfile would build an object for each
            raise limits.too_large(name, f"{_MAX_PARTS:,} parts in a workbook")
        self._name = name
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {info.filename.replace("\\", "/").lower(): info for info in self._zip.infolist()}
        self._elements = self._bytes = 0

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """For each id that ``part`` refers to, the kind of part and its path."""
        folder, file = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{file}.rels")
        if listing not in self:
            return {}
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join("/", folder, unquote(link.attrib["Target"]))).lstrip("/"),
            )
            for link in self.elements(listing, self._name, "Relationship")
        }

    def elements(self, part: str, name: str, *tags: str) -> Iterator[Element]:
        """Each element with one of these tags, without namespaces. It is emptied after its turn."""
        info = self._parts[part.lower()]
        limits.check_bytes(name, info.file_size, limits.MAX_UNPACKED_BYTES, unpacked=True)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("only deflate unpacks in bounded steps")
        with self._zip.open(info) as stream:
            content = stream.read(info.file_size)  # without a size, a false header would unpack in full
        if b"<!DOCTYPE" in content.replace(b"\0", b""):
            raise zipfile.BadZipFile("XML entities expand without bound")
        count = content.count(b"<") - content.count(b"</")
        self._bytes += len(content)
        self._elements += min(count, _MAX_PART_ELEMENTS)
        if self._bytes > _MAX_TOTAL_BYTES or self._elements > _MAX_ELEMENTS:
            raise InputError(f"{self._name} is too large to search for a line. Name one sheet with --sheet")
        if count > _MAX_PART_ELEMENTS:
            raise limits.too_large(name, f"{limits.MAX_CELLS:,} cells")
        depth = held = 0
        for event, element in ElementTree.iterparse(io.BytesIO(content), events=("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > _MAX_DEPTH:
                raise zipfile.BadZipFile("nested too deeply")
            if event == "end":
                held += 1
                if held > _MAX_HELD:
                    raise limits.too_large(name, f"{_MAX_HELD:,} entries in a row or a list of styles")
                element.tag = element.tag.rpartition("}")[2]
                if element.tag in tags:
                    yield element
                    element.clear()
                    held = 0
