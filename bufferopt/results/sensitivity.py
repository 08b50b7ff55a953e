"""The answer of `sensitivity`."""

from dataclasses import dataclass, field

from bufferopt.model import Line
from bufferopt.results.base import Result


@dataclass(frozen=True, kw_only=True)
class Change:
    station: str
    change: str
    """What changes: "mtbf", "mttr", "speed", "buffer" or "servers"."""
    description: str
    """The change in words, such as "MTBF × 2"."""
    throughput: float
    gain: float
    """Relative: 0.01 is 1% more throughput."""
    gain_ci95: float | None
    cost: float | None
    """None where the line gives no price for the change."""
    gain_per_cost: float | None


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Result):
    line: Line = field(repr=False)
    throughput: float
    """Of the line as drawn."""
    throughput_ci95: float | None
    bottleneck: str
    converged: bool
    changes: tuple[Change, ...]
    """By falling gain."""
