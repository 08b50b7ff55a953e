"""From a text file's bytes to its characters."""

import codecs
import re
from collections.abc import Callable
from itertools import pairwise
from string import ascii_letters
from typing import NamedTuple

from bufferopt.errors import InputError
from bufferopt.tables.formats.grid import quoted

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it goes first
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_RUN = re.compile(r"[A-Za-z\x80-\U0010ffff]+")
_SIGNS = "\xa0€£¥°±×µ§©®™–—‘’“”„«»…•·²³½¼¾ºª№´"  # noqa: RUF001
_SIGN_FOR_LETTER = re.compile(r"[^\W\d][£¥±§©¼½¾«»²³º]+[^\W\d]|^[£¥][^\W\d]{2}")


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
    _require_text(data.decode("latin-1"), name)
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
    _require_text(text, name)
    return text


def _require_text(text: str, name: str) -> None:
    if "\0" in text:
        raise InputError(f"{name} is not a table: it is neither text, an Excel workbook nor Parquet")


def _from_code_page(data: bytes, name: str, first_bad_byte: int) -> Decoded:
    for page, is_plausible in _CODE_PAGES:
        try:
            text = data.decode(page)
        except UnicodeDecodeError:
            continue
        runs = [run for run in _RUN.findall(text, 0, 200_000) if not run.isascii()]
        words = [word for run in runs for word in re.split(f"[{_SIGNS}]", run) if not word.isascii()]
        if not any(map(_SIGN_FOR_LETTER.search, runs)) and all(map(_is_word, words)) and is_plausible(words):
            example = f", which gives {quoted(max(words, key=len))}" if words else ""
            note = f"{name} is not UTF-8. It was read as {page}{example}; if that is wrong, give --encoding."
            return Decoded(text, page, notes=(note,))
    row = len(data[: first_bad_byte + 1].splitlines())
    raise InputError(
        f"{name}, row {row}: the text is not UTF-8, and its code page is ambiguous. Save it as UTF-8, or "
        "name the encoding, as in --encoding cp1252 (Western), cp1250 (Central European), cp1251 (Cyrillic), "
        "cp932 (Japanese) or gbk (Chinese)"
    )


def _is_word(word: str) -> bool:
    """Under the wrong page, capitals turn up within words."""
    return word.isalpha() and not any(
        a.islower() and a != "ß" and b.isupper() and not b.isascii() for a, b in pairwise(word)
    )


def _latin(*alphabets: str) -> Callable[[list[str]], bool]:
    """Each word takes its accents from one of these languages, and has plain letters too."""
    sets = [set(letters + letters.upper() + ascii_letters) for letters in alphabets]
    return lambda words: all(
        any(set(word) <= letters for letters in sets) and (len(word) < 4 or set(word) & set(ascii_letters))
        for word in words
    )


def _script(commonest: str) -> Callable[[list[str]], bool]:
    """The commonest letters of a script make up over half of any text in it."""

    def is_plausible(words: list[str]) -> bool:
        letters = "".join(words).lower()
        share = sum(letter in commonest for letter in letters) / max(1, len(letters))
        return len(letters) > 3 and share > 0.55 and not set(letters) & set(ascii_letters)

    return is_plausible


_WESTERN = ("äöüßé", "àâæçéèêëîïôœùûüÿ", "áéíñóúü", "áàâãçéêíóôõú", "àèéìòù", "åäöæøé", "šžäöõü")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "ăâîşţ", "čćđšž")
_CODE_PAGES = (
    ("cp1252", _latin(*_WESTERN)),
    ("cp1251", _script("оеаинтсрвлкі")),
    ("cp1253", _script("αάοόιίεέτσςνηήρ")),
    ("cp1250", _latin(*_CENTRAL)),
    ("cp1254", _latin("çğıöşüâİ")),
    ("cp1252", _latin("".join(_WESTERN))),
)
