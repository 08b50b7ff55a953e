"""The answer of `sweep`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bufferopt.model import Line
from bufferopt.results.base import Result


@dataclass(frozen=True, kw_only=True)
class SweepPoint:
    """One point of the grid. Its figures are None where the target is out of reach."""

    values: Mapping[str, float]
    """Such as {"W3.mttr": 5.0}."""
    line: Line = field(repr=False)
    cost: float | None = None
    throughput: float | None = None
    throughput_ci95: float | None = None
    wip: float | None = None
    lead_time: float | None = None
    bottleneck: str | None = None
    servers: tuple[int, ...] | None = None
    buffers: tuple[float, ...] | None = None
    converged: bool = True
    verified: bool | None = None
    """None without a target."""
    reason: str | None = None


@dataclass(frozen=True, kw_only=True)
class Sweep(Result):
    line: Line = field(repr=False)
    target: float | None
    varied: tuple[str, ...]
    points: tuple[SweepPoint, ...]
