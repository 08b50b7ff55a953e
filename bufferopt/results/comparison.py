"""The answer of `compare`."""

from dataclasses import dataclass, field

from bufferopt.model import Line
from bufferopt.results.base import Result


@dataclass(frozen=True, kw_only=True)
class Layout:
    """One layout. Its figures are None where it cannot reach the target, and ``reason`` says why."""

    name: str
    line: Line = field(repr=False)
    """As drawn, or as sized for the target."""
    drawn: Line = field(repr=False)
    cost: float | None = None
    throughput: float | None = None
    throughput_ci95: float | None = None
    wip: float | None = None
    lead_time: float | None = None
    bottleneck: str | None = None
    servers: tuple[int, ...] | None = None
    buffers: tuple[float, ...] | None = None
    difference: float | None = None
    """Its throughput less the baseline's. None for the baseline itself."""
    difference_ci95: float | None = None
    tie: bool = False
    """Whether the difference lies inside its interval."""
    verified: bool = False
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Comparison(Result):
    target: float | None
    baseline: str
    """The first layout given, from which differences are taken."""
    layouts: tuple[Layout, ...]
    """Best first: by throughput, or with a target by cost."""
