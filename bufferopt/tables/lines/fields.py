"""The one table of a line file's columns. Reading, writing, sweeps and error messages all work from it.

A new column is one entry here. If ``Station`` or ``Stop`` has a keyword of its name, it is read and written
with no more ado.
"""

from dataclasses import dataclass
from itertools import product
from typing import Literal, TypeAlias

Kind: TypeAlias = Literal["text", "count", "number", "places", "duration", "rate", "share", "cost"]
Owner: TypeAlias = Literal["row", "machine", "stop", "position"]


@dataclass(frozen=True)
class Field:
    name: str
    kind: Kind
    owner: Owner
    """What it describes. A position is a place in the line, whichever machine stands there."""
    usual: str = ""
    """Its other names. Commas part the patterns; in each, a space parts words that all appear, and a bar
    the choices for one. A choice may be empty."""
    possible: str = ""
    """Names that have other meanings too, best first. They count only where no column has a usual name."""
    gives: str | None = None
    """The field that it stands in for, if the model has none of its name."""
    can_vary: bool = True
    """In a sweep."""


_PLACE = "station|workstation|machine|workcenter|workcentre"
_MACHINES = "machines|servers|machinecount|servercount"
_BUFFER = "buffer|buffers |size|sizes|capacity|places|slots|spaces"
_LEAST, _MOST = "min|minimum|minimal", "max|maximum|maximal"

# fmt: off
_TABLE = (
    Field("station", "text", "row", "station|workstation |name, workcenter|workcentre|machinename",
          "name|machine|operation|process|equipment|stage|step|asset|resource|op, "
          "operation|process|equipment|stage|step|asset|resource name, "
          f"{_PLACE}|operation|op id|no|nr|number|#|code, stations"),
    Field("option", "text", "row", "|machine option|options|alternative|alternatives", "variant"),
    Field("servers", "count", "machine",
          f"|number|no|nr|num|n|#|count|qty|quantity |parallel|identical {_MACHINES} "
          "|parallel|station|perstation, machines|servers|machine|server count|qty|quantity",
          "count|qty|quantity|parallel|server"),
    Field("speed", "rate", "machine",
          "|machine|nominal|rated speed, production|processing|process|service|machine|run rate|speed",
          "rate"),
    Field("cycle_time", "duration", "machine",
          "|machine|ideal|nominal cycletime|ct, processing|process|service time, time |per part|piece|unit",
          "cycle", gives="speed"),
    Field("cycle_cv", "number", "machine"),
    Field("stop", "text", "stop"),
    Field("mtbf", "duration", "stop",
          "mttf|uptime, time between|to|before failure|failures|breakdown|breakdowns"),
    Field("failure_rate", "rate", "stop", "failure|breakdown|fail rate", gives="mtbf"),
    Field("mtbf_cv", "number", "stop"),
    Field("mttr", "duration", "stop", "downtime|repairtime|mdt, time to repair|restore|recover|recovery"),
    Field("repair_rate", "rate", "stop", gives="mttr"),
    Field("availability", "share", "stop", "|machine|technical availability|avail", "efficiency",
          gives="mtbf"),
    Field("mttr_cv", "number", "stop"),
    Field("mttr_distribution", "text", "stop"),
    Field("stops_seen", "count", "stop", can_vary=False),
    Field("scrap", "share", "machine"),
    Field("feeds", "text", "position"),
    Field("per_assembly", "count", "position"),
    Field("buffer", "places", "position",
          f"|output|downstream {_BUFFER} |after|afterstation|downstream|tonext"),
    Field("buffer_before", "places", "position",
          f"input|upstream|infeed {_BUFFER}, {_BUFFER} before|beforestation|upstream",
          gives="buffer", can_vary=False),
    Field("buffer_cost", "cost", "position",
          "buffer|place|slot cost|costs|price, cost|price |per place|slot|buffer|bufferplace|bufferslot"),
    Field("buffer_fixed_cost", "cost", "position"),
    Field("min_buffer", "places", "position", f"{_LEAST} {_BUFFER}, {_BUFFER} {_LEAST}"),
    Field("max_buffer", "places", "position", f"{_MOST} {_BUFFER}, {_BUFFER} {_MOST}|limit"),
    Field("transit_time", "duration", "position"),
    Field("time_per_place", "duration", "position"),
    Field("returns_to", "text", "position"),
    Field("pallets", "count", "position"),
    Field("return_buffer", "places", "position"),
    Field("return_time", "duration", "position"),
    Field("pallet_cost", "cost", "position"),
    Field("min_pallets", "count", "position"),
    Field("max_pallets", "count", "position"),
    Field("server_cost", "cost", "machine",
          "server|servers|machine|machines cost|costs|price, cost|price |per machine|server"),
    Field("min_servers", "count", "machine",
          f"{_LEAST} |number|no {_MACHINES}|server|machine, {_MACHINES}|server {_LEAST}"),
    Field("max_servers", "count", "machine",
          f"{_MOST} |number|no {_MACHINES}|server|machine, {_MACHINES}|server {_MOST}"),
)
# fmt: on
FIELDS = {field.name: field for field in _TABLE}
"""In the order in which they are written."""


def of_kind(*kinds: Kind) -> tuple[str, ...]:
    return tuple(field.name for field in _TABLE if field.kind in kinds)


def _spelled_out(patterns: str) -> list[str]:
    choices = ([word.split("|") for word in pattern.split()] for pattern in patterns.split(",") if pattern)
    return ["".join(words) for options in choices for words in product(*options)]


ALIASES: dict[str, tuple[str, int]] = {
    **{alias: (f.name, rank) for f in _TABLE for rank, alias in enumerate(_spelled_out(f.possible), 1)},
    **{alias: (f.name, 0) for f in _TABLE for alias in (*_spelled_out(f.usual), f.name.replace("_", ""))},
}
"""From a header, in lower case and without spaces, to its field and its doubt: 0 for a usual name."""


def field_named(name: str) -> Field | None:
    """The field that has this as its own name or a usual one, in any case and spacing."""
    found, doubt = ALIASES.get("".join(filter(str.isalnum, name.lower())), ("", 1))
    return None if doubt else FIELDS[found]


NAMES, RATES, TIMED, COSTS = of_kind("text"), of_kind("rate"), of_kind("duration", "rate"), of_kind("cost")
BUFFER_FIELDS = tuple(f.name for f in _TABLE if f.owner == "position" and f.kind != "text" and not f.gives)
SPEED, UPTIME, DOWNTIME = ("speed", "cycle_time"), ("mtbf", "failure_rate"), ("mttr", "repair_rate")
PHYSICS = (*SPEED, *UPTIME, *DOWNTIME, "availability")
PLAIN = tuple(f.name for f in _TABLE if f.kind != "text" and not f.gives and f.name not in PHYSICS)

FILLERS = frozenset(["mean", "average", "avg", "of", "the", "in"])
COUNTED = frozenset(
    [
        "#",
        "n",
        "no",
        "nr",
        "number",
        "count",
        "qty",
        "quantity",
        "part",
        "parts",
        "pc",
        "pcs",
        "piece",
        "pieces",
        "unit",
        "units",
        "item",
        "items",
        "job",
        "jobs",
        "ea",
        "each",
        "place",
        "places",
        "slot",
        "slots",
        "space",
        "spaces",
        "position",
        "positions",
        "machine",
        "machines",
        "server",
        "servers",
        "per",
        "/",
    ]
)
"""Words that may stand beside a count or a cost without changing it."""
REMARKS = frozenset(
    ["note", "notes", "comment", "comments", "remark", "remarks", "description", "source", "owner", "info"]
)
BATCHES = frozenset(["partspercycle", "piecespercycle", "partscycle", "pcscycle", "cavities"])
