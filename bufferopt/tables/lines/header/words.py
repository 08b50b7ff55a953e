"""Single words in headers and cells, beside the names of the fields."""

import re
from collections.abc import Iterable


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


FILLERS = _set("mean average avg of the in")
COUNTED = _set(
    "# n no nr number count qty quantity part parts pc pcs piece pieces unit units item items job jobs ea "
    "each place places slot slots space spaces position positions machine machines server servers per /"
)
"""These may stand beside a count or a cost without changing it."""
PRODUCTS = _set("bottles cans jars packs boards bags")
CONTAINERS = _set("pallet box bin tray crate case carton tote rack kanban container cart trolley pack")
"""These hold an unknown number of parts, unless they are what the station makes."""
REMARKS = _set("note notes comment comments remark remarks description source owner info")
"""A header with one of these is never read."""

NO_KIND = _set("per shift shifts month months year years yr unit units k cost costs thousand std min max")
"""In "MTBF (shifts)" the further word is not a kind of stop."""
VERSIONS = re.compile(
    r"\b(?:\d{4}|q \d|target|goal|old|new|last|previous|before|after|actual|current|measured|estimated|"
    r"observed|expected|best|worst|budget|baseline|improved|future|overall|total|combined|vendor|spec|median)\b"
)
""""MTBF 2023" and "MTBF 2024" are one kind of stop twice, and not two kinds."""

BUFFER_TYPES = re.compile(
    r"\b(?:buffer|conveyor|conveyer|conv|queue|accumulat\w+|storage|store|fifo|wip|belt|magazine|puffer)(?![a-z])"
)
END_TYPES = _set("source sink drain exit end start finish finished shipping out")

HARMLESS = _set(
    "id # no nr index unnamed asset serial inventory tag code ref reference name label type kind class "
    "category model make brand supplier manufacturer vendor oem year age built installed installation "
    "commissioned date last updated revision version location area department dept zone hall building bay "
    "site plant factory shop cell centre center responsible contact engineer author status criticality "
    "priority colour color url link photo drawing power kw kwh energy voltage weight footprint floor length "
    "width height purchase purchased warranty overhaul overhauled contract plc controller firmware software "
    "barcode calibrated serviced inspected country takt demand target sequence order"
)
"""What a column is called that only describes a machine."""
SUBJECTS = _set("line step stage operation process machine equipment station workstation resource op")
"""Harmless alone, or over text. "Machine load" is neither."""
FIGURES = _set(
    "speed rate cycle time mtbf mttr uptime downtime stop stops failure failures breakdown breakdowns "
    "repair repairs buffer scrap reject rejects yield availability capacity loss losses per / % factor "
    "share s sec min h hours parts cycles"
)
"""With one of these, a column of numbers is not harmless whatever else it is called."""

_EFFECTS = {
    "crews and operators that machines share are": (
        "crew crews operator operators technician technicians fitter fitters mechanic mechanics worker "
        "workers staff staffing labour labor manning headcount team repairman repairmen"
    ),
    "rework is": "rework reworked reworks retest",
    "shifts and breaks are": "shift shifts break breaks calendar schedule",
    "a planned stop without its length and interval is": "pm preventive cleaning cip",
    "a mix of products is": "mix product products sku skus family",
    "a loss of speed is": "performance oee teep efficiency slowdown derating microstops",
    "a split of the flow is": "split routing route bypass sampling",
    "a changeover without its length and interval is": "changeover changeovers setup setups",
    "working in batches is": "batch lot",
}
_EFFECT_OF = {word: effect for effect, words in _EFFECTS.items() for word in words.split()}


def effect_of(words: Iterable[str]) -> str | None:
    """What bears on output and is not modelled, as the start of a sentence."""
    return next((_EFFECT_OF[word] for word in words if word in _EFFECT_OF), None)
