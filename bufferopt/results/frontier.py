"""The answer of `search`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bufferopt.model import Line
from bufferopt.results.base import Result

if TYPE_CHECKING:
    import optuna


@dataclass(frozen=True, kw_only=True)
class FrontierPoint:
    line: Line = field(repr=False)
    cost: float
    servers: tuple[int, ...]
    buffers: tuple[int, ...]
    choices: tuple[str | None, ...]
    throughput: float
    throughput_ci95: float | None
    wip: float
    lead_time: float
    machines_change: bool
    """Whether its machine counts or options differ from those of the point before."""


@dataclass(frozen=True, kw_only=True)
class Frontier(Result):
    line: Line = field(repr=False)
    """The line as it was given."""
    objectives: tuple[str, ...]
    """("cost", "throughput"), and "wip" where it is a third."""
    target: float | None
    """A throughput to mark on the frontier, if the user named one."""
    frontier: tuple[FrontierPoint, ...]
    """By rising cost."""
    verified: bool
    """Every throughput is simulated, on random numbers that the search never used."""
    stopped: str | None
    """Why the search ended early: "timeout", "interrupt" or "trials". None when it finished."""
    study: "optuna.Study" = field(repr=False, compare=False)
