"""Text as it is compared: without case, accents or punctuation."""

import re
import shlex
import tomllib
import unicodedata
from collections.abc import Iterable
from pathlib import Path

from bufferopt.report.wording import listed, printable
from bufferopt.tables.formats.grid import quoted

_PLAIN_LETTERS = str.maketrans({"ł": "l", "ø": "o", "ı": "i", "æ": "ae"})  # noqa: RUF001
_LONGEST = 200


def folded(text: str) -> str:
    """Words with one space between them: "Störung_Beginn" and "StörungBeginn" both give "storung beginn"."""
    return " ".join(
        re.findall(r"[^\W_]+", unaccented(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:_LONGEST]).casefold()))
    )


def key_of(name: object) -> str:
    """The same for names that differ only in case, spaces or punctuation. Mill 1.1 is not Mill 11."""
    return re.sub(r"(?<!\d) | (?!\d)", "", folded(str(name))) or str(name).strip()


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return unicodedata.normalize("NFC", letters).translate(_PLAIN_LETTERS)


def vocabulary(section: str) -> dict[str, re.Pattern[str]]:
    """For each list in a section of vocabulary.toml, what finds its entries in folded text."""
    lists = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))[section]
    return {
        name: re.compile("|".join(map(_pattern, unaccented(text).split(",")))) for name, text in lists.items()
    }


def _pattern(entry: str) -> str:
    words = " ".join(f"(?:{word.replace('/', '|')})" for word in entry.split()).replace("*", r"\w*")
    return words if unicodedata.east_asian_width(entry[-1]) == "W" else rf"\b{words}\b"


def named(texts: Iterable[str], most: int = 6) -> str:
    return listed([quoted(text) for text in texts], most)


def option(flag: str, text: str, meaning: str = "") -> str:
    """An option as the user should type it, safe to paste."""
    return f"--{flag} {shlex.quote(printable(text[:_LONGEST]) + (f'={meaning}' if meaning else ''))}"
