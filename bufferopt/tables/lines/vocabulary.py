"""The columns of a line file, and the other names under which plants keep them."""

from itertools import product

NAMES = ("station", "option")
DURATIONS = ("cycle_time", "mtbf", "mttr")
RATES = ("speed", "failure_rate", "repair_rate")
TIMED = DURATIONS + RATES
COSTS = ("buffer_cost", "server_cost")
BUFFER_FIELDS = ("buffer", "buffer_cost", "min_buffer", "max_buffer")
PLAIN = ("servers", *BUFFER_FIELDS, "server_cost", "min_servers", "max_servers")
"""Numbers that pass to the line as they stand."""

SPEED = ("speed", "cycle_time")
UPTIME = ("mtbf", "failure_rate")
DOWNTIME = ("mttr", "repair_rate")
PHYSICS = (*SPEED, *UPTIME, *DOWNTIME, "availability")

# A space parts words that all appear, and a bar the choices for one. A choice may be empty.
_PLACE = "station|workstation|machine|workcenter|workcentre"
_MACHINES = "machines|servers|machinecount|servercount"
_BUFFER = "buffer|buffers |size|sizes|capacity|places|slots|spaces"
_LEAST, _MOST = "min|minimum|minimal", "max|maximum|maximal"
_USUAL = {
    "station": ["station|workstation |name", "workcenter|workcentre|machinename"],
    "option": ["|machine option|options|alternative|alternatives"],
    "servers": [
        f"|number|no|nr|num|n|#|count|qty|quantity |parallel|identical {_MACHINES} "
        "|parallel|station|perstation",
        "machines|servers|machine|server count|qty|quantity",
    ],
    "speed": ["|machine|nominal|rated speed", "production|processing|process|service|machine|run rate|speed"],
    "cycle_time": [
        "|machine|ideal|nominal cycletime|ct",
        "processing|process|service time",
        "time |per part|piece|unit",
    ],
    "mtbf": ["mtbf|mttf|uptime", "time between|to|before failure|failures|breakdown|breakdowns"],
    "mttr": ["mttr|downtime|repairtime|mdt", "time to repair|restore|recover|recovery"],
    "failure_rate": ["failure|breakdown|fail rate"],
    "repair_rate": ["repair rate"],
    "availability": ["|machine|technical availability|avail"],
    "buffer": [f"|output|downstream {_BUFFER} |after|afterstation|downstream|tonext"],
    "buffer_before": [f"input|upstream|infeed {_BUFFER}", f"{_BUFFER} before|beforestation|upstream"],
    "buffer_cost": [
        "buffer|place|slot cost|costs|price",
        "cost|price |per place|slot|buffer|bufferplace|bufferslot",
    ],
    "min_buffer": [f"{_LEAST} {_BUFFER}", f"{_BUFFER} {_LEAST}"],
    "max_buffer": [f"{_MOST} {_BUFFER}", f"{_BUFFER} {_MOST}|limit"],
    "server_cost": ["server|servers|machine|machines cost|costs|price", "cost|price |per machine|server"],
    "min_servers": [f"{_LEAST} |number|no {_MACHINES}|server|machine", f"{_MACHINES}|server {_LEAST}"],
    "max_servers": [f"{_MOST} |number|no {_MACHINES}|server|machine", f"{_MACHINES}|server {_MOST}"],
}
# These have other meanings too, so they count only where no column has a usual name. The first is the best.
_POSSIBLE = {
    "station": [
        "name|machine|operation|process|equipment|stage|step|asset|resource|op",
        "operation|process|equipment|stage|step|asset|resource name",
        f"{_PLACE}|operation|op id|no|nr|number|#|code",
        "stations",
    ],
    "option": ["variant"],
    "servers": ["count|qty|quantity|parallel|server"],
    "speed": ["rate"],
    "cycle_time": ["cycle"],
    "availability": ["efficiency"],
}


def _spelled_out(patterns: list[str]) -> list[str]:
    choices = ([word.split("|") for word in pattern.split()] for pattern in patterns)
    return ["".join(words) for options in choices for words in product(*options)]


ALIASES: dict[str, tuple[str, int]] = {
    **{
        alias: (field, rank)
        for field, patterns in _POSSIBLE.items()
        for rank, alias in enumerate(_spelled_out(patterns), 1)
    },
    **{alias: (field, 0) for field, patterns in _USUAL.items() for alias in _spelled_out(patterns)},
}
"""From a header, in lower case and without spaces, to its field and its doubt: 0 for a usual name."""


def _any_of(words: str) -> frozenset[str]:
    return frozenset(words.split())


FILLERS = _any_of("mean average avg of the in")
COUNTED = _any_of(
    "# n no nr number count qty quantity part parts pc pcs piece pieces unit units item items job jobs ea "
    "each place places slot slots space spaces position positions machine machines server servers per /"
)
"""Words that may stand beside a count or a cost without changing it."""
REMARKS = _any_of("note notes comment comments remark remarks description source owner info")
BATCHES = _any_of("partspercycle piecespercycle partscycle pcscycle cavities")
