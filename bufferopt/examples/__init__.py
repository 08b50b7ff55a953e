"""Starter lines that ship with the package."""

from pathlib import Path
from typing import TYPE_CHECKING

from bufferopt.errors import InputError

if TYPE_CHECKING:
    from bufferopt.model import Line

DESCRIPTIONS = {
    "appliance": "the six-station line of Fleuren, Bierbooms and Adan (2014), Table 1",
    "appliance-machines": "the same line with made-up machine costs, and every count free",
    "options": "a made-up line where two stations have a choice of machine",
    "plant": "a made-up line as a plant keeps it: cycle times, availability, units and notes",
}
NAMES = tuple(DESCRIPTIONS)


def example(name: str = "appliance") -> "Line":
    """A starter line: "appliance", "appliance-machines", "options" or "plant"."""
    from bufferopt.tables import read_line  # the command's help lists NAMES, and must start quickly

    return read_line(_path(name))


def example_text(name: str = "appliance") -> str:
    """The example's line file, as CSV."""
    return _path(name).read_text(encoding="utf-8")


def _path(name: str) -> Path:
    if name not in NAMES:
        raise InputError(f"there is no example named {name!r}. Choose from {', '.join(NAMES)}")
    return Path(__file__).with_name(f"{name}.csv")
