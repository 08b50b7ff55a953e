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
    "bottling": "a made-up bottling line with jams, breakdowns and changeovers",
    "assembly": "a made-up line with two feeders, four wheels to a cart, and scrap",
    "pallets": "a made-up line on a loop of pallets, whose number is to be chosen",
    "manual": "a made-up line of manual stations, with varying cycle times and a few places",
    "drinks": "a made-up line without its stops, for `fit` to complete from drinks-log",
    "drinks-log": "a made-up downtime log of the drinks line, for `fit`",
}
NAMES = tuple(name for name in DESCRIPTIONS if not name.startswith("drinks"))
"""The lines that can be evaluated as they are."""


def example(name: str = "appliance") -> "Line":
    """A starter line, such as "appliance", "bottling", "assembly", "pallets" or "manual"."""
    from bufferopt.tables import read_line  # the command's help lists NAMES, and must start quickly

    return read_line(_path(name), needs_stops=False)


def example_text(name: str = "appliance") -> str:
    """The example's file, as CSV."""
    return _path(name).read_text(encoding="utf-8")


def _path(name: str) -> Path:
    if name not in DESCRIPTIONS:
        raise InputError(f"there is no example named {name!r}. Choose from {', '.join(DESCRIPTIONS)}")
    return Path(__file__).with_name(f"{name}.csv")
