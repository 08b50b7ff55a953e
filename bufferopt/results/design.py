"""The answer of `size`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bufferopt.model import Line
from bufferopt.results.base import Result
from bufferopt.results.evaluation import Evaluation

if TYPE_CHECKING:
    import optuna


@dataclass(frozen=True, kw_only=True)
class EqualBuffers:
    """The same machines with every buffer the same size, as far as its bounds allow."""

    size: int
    cost: float
    saving: float
    """What the design costs less, at the same throughput."""


@dataclass(frozen=True, kw_only=True)
class Design(Result):
    line: Line = field(repr=False)
    """The designed line, with the chosen option of each station only."""
    target: float | None
    budget: float | None
    cost: float
    servers: tuple[int, ...]
    buffers: tuple[int, ...]
    choices: tuple[str | None, ...]
    """The option chosen at each station; None where there was no choice."""
    throughput: float
    throughput_ci95: float | None
    wip: float
    lead_time: float
    verified: bool
    """A simulation on fresh random numbers has its whole 95% interval within the target and limits."""
    stopped: str | None
    """Why the search ended early: "timeout", "interrupt" or "trials". None when it finished."""
    equal_buffers: EqualBuffers | None
    """None where equal buffers cannot make this throughput, or there is nothing to compare."""
    next_percent_cost: float | None
    """About what 1% more throughput would add to the cost. None where it is out of reach or unknown."""
    evaluation: Evaluation = field(repr=False)
    """The design's stations and buffers in detail."""
    drawn: Line = field(repr=False)
    """The line as it was given."""
    as_drawn: Evaluation | None = field(repr=False)
    """None where the given line has no buffer sizes."""
    study: "optuna.Study" = field(repr=False, compare=False)
