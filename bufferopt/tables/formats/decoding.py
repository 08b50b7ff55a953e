"""From a text file's bytes to its characters."""

import codecs
import re
from itertools import islice
from typing import NamedTuple

from bufferopt.errors import InputError
from bufferopt.tables.formats.code_pages import code_page_of
from bufferopt.tables.formats.grid import quoted

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_TELLING = re.compile(rb"(?<![@-~])[@-~]*+[\x80-\xff][@-\xff]*")  # no character spans a byte below "@"
_SAMPLE_WORDS, _SAMPLE_BYTES = 20_000, 5_000_000


class Decoded(NamedTuple):
    text: str
    encoding: str
    has_bom: bool = False
    notes: tuple[str, ...] = ()


def decode(data: bytes, name: str, encoding: str | None) -> Decoded:
    """A byte-order mark decides, then ``encoding``, then what the bytes show."""
    for mark, marked in _MARKS:
        if data.startswith(mark):
            return Decoded(_strictly(data[len(mark) :], marked, name), marked, has_bom=True)
    if encoding is not None:
        return Decoded(_strictly(data, encoding, name), encoding)
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8:
        wide = "utf-16-le" if odd > even else "utf-16-be"
        return Decoded(_strictly(data, wide, name), wide)
    _require_text(b"\0" not in data, name)
    try:
        return Decoded(data.decode("utf-8"), "utf-8")
    except UnicodeDecodeError as error:
        return _from_code_page(data, name, error.start)


def _strictly(data: bytes, encoding: str, name: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeError:
        raise InputError(
            f"{name} is not valid {encoding} text: it is damaged, or in another encoding"
        ) from None
    except (LookupError, ValueError):
        raise InputError(f"there is no encoding named {encoding!r}. Try utf-8, utf-16 or cp1252") from None
    _require_text("\0" not in text, name)
    return text


def _require_text(is_text: bool, name: str) -> None:
    if not is_text:
        raise InputError(f"{name} is not a table: it is neither text, a workbook nor Parquet")


def _from_code_page(data: bytes, name: str, first_bad_byte: int) -> Decoded:
    words = islice(_TELLING.finditer(data, 0, first_bad_byte + _SAMPLE_BYTES), _SAMPLE_WORDS)
    sample = b" ".join(dict.fromkeys(word[0] for word in words))
    if page := code_page_of(sample):
        example = quoted(max(sample.decode(page).split(), key=len))
        note = (
            f"{name} is not UTF-8. It was read as {page}, which gives {example}; if that is wrong, give "
            "--encoding."
        )
        return Decoded(_strictly(data, page, name), page, notes=(note,))
    row = len(data[: first_bad_byte + 1].splitlines())
    raise InputError(
        f"{name}, row {row}: the text is not UTF-8, and its code page is ambiguous. Save it as UTF-8, or "
        "name the encoding, as in --encoding cp1252 (Western), cp1250 (Central European), cp1251 (Cyrillic), "
        "cp932 (Japanese), gbk (Chinese) or cp949 (Korean)"
    )
