"""The XML parts of a zipped document, streamed within the reader's limits."""

import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from bufferopt.errors import InputError
from bufferopt.tables.formats.limits import MEGABYTE, Limits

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
_MAX_HELD = 150_000
_MAX_DEPTH = 50
_ELEMENTS_PER_CELL = 3
_FULL_SHEETS = 5  # the sheets that are searched may together hold this many times the limits
_POOL = 25  # a part that all sheets share may hold this many times the limits of one
_BLOCK, _SLICE = 10 * MEGABYTE, 2**16


class Archive:
    def __init__(self, data: bytes, name: str, limits: Limits) -> None:
        if data.count(b"PK\x01\x02") > _MAX_PARTS:  # zipfile would build an object for each
            raise limits.too_large(name, f"{_MAX_PARTS:,} parts in a workbook")
        self._name, self._limits = name, limits
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {info.filename.replace("\\", "/").lower(): info for info in self._zip.infolist()}
        self._sheets_read = 0.0

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def elements(self, part: str, name: str, *tags: str, is_pool: bool = False) -> Iterator[Element]:
        """Each element with one of these tags, without namespaces. It is emptied after its turn."""
        parser: Any = ElementTree.XMLPullParser(events=("start", "end"))
        depth = held = pending = 0
        for block in self.blocks(part, name, _POOL if is_pool else 1):
            for start in range(0, len(block), _SLICE):
                self._limits.check_unpacked(name, pending)
                pending += _SLICE
                parser.feed(block[start : start + _SLICE])
                for event, element in parser.read_events():
                    depth += 1 if event == "start" else -1
                    if depth > _MAX_DEPTH:
                        raise zipfile.BadZipFile("nested too deeply")
                    if event == "end":
                        held += 1
                        if held > _MAX_HELD:
                            raise self._limits.too_large(name, f"{_MAX_HELD:,} entries in a row or a list")
                        element.tag = element.tag.rpartition("}")[2]
                        if element.tag in tags:
                            yield element
                            element.clear()
                            held = pending = 0
        parser.close()

    def size(self, part: str) -> int:
        return self._parts[part.lower()].file_size

    def blocks(self, part: str, name: str, allowance: int = 1) -> Iterator[bytes]:
        info, limits = self._parts[part.lower()], self._limits
        limits.check_unpacked(name, info.file_size // allowance)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise zipfile.BadZipFile("only deflate unpacks in bounded steps")
        cells, tail = 0, b""
        with self._zip.open(info) as stream:
            # Without a size, a false header would unpack in full.
            while block := stream.read(min(info.file_size, _BLOCK)):
                if b"<!DOCTYPE" in tail + block.replace(b"\0", b""):
                    raise zipfile.BadZipFile("XML entities expand without bound")
                tail = block[-40:].replace(b"\0", b"")
                more = (block.count(b"<") - block.count(b"</")) // (_ELEMENTS_PER_CELL * allowance)
                cells += more
                share = max(more / limits.cells, len(block) / allowance / limits.unpacked_bytes)
                self._sheets_read += min(1, share)
                if self._sheets_read > _FULL_SHEETS:
                    raise InputError(f"{self._name} is too large to search. Name one sheet with --sheet")
                limits.check_shape(name, cells=cells)
                yield block


def attributes(element: Element) -> dict[str, str]:
    """Without their namespaces."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}
