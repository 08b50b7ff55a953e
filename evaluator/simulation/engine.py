"""What a kind of flow gives the shared run and estimator. They know nothing else of its physics."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from evaluator.line import Clock, Line
from evaluator.performance import Performance

Floats = NDArray[np.float64]

THROUGHPUT, WIP = range(2)
"""The first two figures of every engine. The others are its own."""


class Batches(NamedTuple):
    """Totals over consecutive stretches of time. The first axis is the batch, and the last is the lane."""

    output: Floats
    """The good parts that left the line."""
    figures: Floats
    """Integrals over time. ``THROUGHPUT`` is the output, or any count with the same long-run rate."""
    controls: Floats
    """Sums whose mean is zero, on which the figures are regressed."""
    stock_changes: Floats
    """Of each buffer, in finished parts. They show whether the line has yet to settle."""


class Block(Protocol):
    """``LANES`` independent replications. Blocks run on several threads, so they share nothing they write."""

    @property
    def events(self) -> int:
        """The steps taken so far in all lanes."""

    def run(self, batches: int, length: float, *, merged: bool = False) -> Batches:
        """Goes on for ``batches`` times ``length``. If ``merged``, one row holds the totals of them all."""

    def shift_phases(self) -> None:
        """Lengthens what is left of each steady life by a uniform share of its mean (see phases.py)."""


B = TypeVar("B", bound=Block)


class Engine(Protocol[B]):
    """One line under one kind of flow."""

    def __init__(self, line: Line, clock: Clock, *, slopes: bool) -> None: ...

    @staticmethod
    def refusal(line: Line, clock: Clock) -> str | None:
        """As for an oracle."""

    @staticmethod
    def simplification(line: Line) -> str | None:
        """As for an oracle."""

    @property
    def steps_per_time(self) -> float:
        """About how fast ``Block.events`` grows for each lane."""

    @property
    def step_work(self) -> float:
        """What a step costs, counted in looks at one station."""

    @property
    def mixing_time(self) -> float:
        """About how long the line takes to forget its state."""

    @property
    def figure_count(self) -> int: ...

    @property
    def control_jumps(self) -> Floats:
        """For each control, about what one event adds to it, or 0 if it moves smoothly."""

    def block(self, generators: Sequence[np.random.Generator]) -> B:
        """Each station draws on its own generator only, so that like lines share their random numbers."""

    def begin_measuring(self, blocks: Sequence[B], means: Floats) -> None:
        """Follows each warm-up, over which the figures had these time averages."""

    def move_ahead(self, blocks: Sequence[B], drifting: Floats, means: Floats) -> None:
        """May hurry the buffers that are still filling (+1) or draining (-1), before a new warm-up."""

    def performance(self, blocks: Sequence[B], means: Floats, duration: float) -> Performance:
        """From the figures' time averages, measured for ``duration`` in each lane.

        The run then fills in the intervals, the replications, the effort and whether it converged.
        """
