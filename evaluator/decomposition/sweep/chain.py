"""The subsystems of a line, and the sweep in which each teaches its neighbours."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Literal, NamedTuple

from evaluator.decomposition.buffer import EXACT, Floats
from evaluator.decomposition.sides.side import Shape, distance
from evaluator.decomposition.subsystem import Settings, Solution, View, solve_subsystem
from evaluator.line import CLOCKS, Clock, Line
from evaluator.oracle import Watch

Way = Literal[0, 1]
ARRIVAL: Way = 0
DEPARTURE: Way = 1

Teach = Callable[[Shape, Floats, View, View], Floats]
"""From a side's shape, what it knew, and the views of its own station and of the far one in the
subsystem beyond it: what it knows now."""

_USUAL_SOLVES = 4  # a subsystem has had this many when an evaluation is about half done
_DOUBLINGS = 5  # throughput is then within about 1e-6 of that with exact subsystems
_TIE = 1e-8  # lets 3 × 3.333333333 keep pace with 10, and covers the rounding in learnt speeds
_ROUNDING = 4e-16
_LEAST_SIZE = 1e-6  # between two buffers of size 0, nothing would say which holds a station first


class Units(NamedTuple):
    """The work is done in these, so that no threshold depends on the user's units."""

    speed: float
    time: float

    @classmethod
    def of(cls, line: Line) -> "Units":
        """The ceiling, and the shortest mean time for which any machine stays up or down."""
        times = [min(s.mtbf, s.mttr) for s in line.stations if s.mtbf and s.mttr]
        return cls(line.ceiling, min(times, default=max((*line.sizes, 1.0)) / line.ceiling))

    @property
    def places(self) -> float:
        return self.speed * self.time


class Chain:
    """Subsystem i is buffer i between the arrival side of station i and the departure side of i + 1.

    ``shapes`` and ``learnt`` are indexed [way][subsystem].
    """

    def __init__(
        self,
        line: Line,
        clock: Clock,
        sides: list[list[tuple[Shape, Floats]]],
        teach: Teach,
        watch: Watch | None,
    ) -> None:
        self.units = Units.of(line)
        self.shapes = [[shape for shape, _ in way] for way in sides]
        self.learnt = [[learnt for _, learnt in way] for way in sides]
        tie, doublings, least = (
            (_TIE, _DOUBLINGS, _LEAST_SIZE) if len(line.sizes) > 1 else (_ROUNDING, EXACT, 0.0)
        )
        self.sizes = [max(size / self.units.places, least) for size in line.sizes]
        self._settings = Settings(CLOCKS.index(clock), tie, doublings)
        self._teach = teach
        self.solves = 0
        self.solved: dict[int, Solution] = {}
        self.drift = [math.inf] * len(self.sizes)
        """How far the sides of each subsystem have moved since it was solved."""
        self._teachers: dict[tuple[Way, int], Solution] = {}  # the solution that a side knows all about
        self._watch = watch

    def __len__(self) -> int:
        return len(self.sizes)

    def order(self, way: Way) -> range:
        """The subsystems in the order in which the sides of one way are taught."""
        return range(len(self)) if way == ARRIVAL else range(len(self) - 1, -1, -1)

    def solve(self, i: int, arrival: Floats, departure: Floats, size: float) -> Solution:
        if self._watch:
            self._watch(self.solves / (self.solves + _USUAL_SOLVES * len(self)))  # the total is not known
        self.solves += 1
        return solve_subsystem(
            self.shapes[ARRIVAL][i], arrival, self.shapes[DEPARTURE][i], departure, size, self._settings
        )

    def refresh(self, i: int, slack: float = 0.0) -> None:
        """Solves subsystem i again, unless its sides have moved by no more than ``slack``."""
        if self.drift[i] > slack:
            arrival, departure = self.learnt[ARRIVAL][i], self.learnt[DEPARTURE][i]
            self.solved[i] = self.solve(i, arrival, departure, self.sizes[i])
            self.drift[i] = 0.0

    def lesson(self, way: Way, i: int, beyond: Solution) -> Floats:
        """What a side of subsystem i learns from the solution of the subsystem beyond it."""
        views = (beyond.departure, beyond.arrival) if way == ARRIVAL else (beyond.arrival, beyond.departure)
        return self._teach(self.shapes[way][i], self.learnt[way][i], *views)

    def update(self, way: Way, i: int, learnt: Floats) -> float:
        """Replaces what a side knows, and returns how far that moved it."""
        moved = distance(self.learnt[way][i], learnt, self.shapes[way][i].own)
        self.learnt[way][i] = learnt
        self._teachers.pop((way, i), None)
        self.drift[i] += moved
        return moved

    def sweep(
        self, way: Way, *, slack: float = 0.0, adjust: Callable[[int, Floats], None] | None = None
    ) -> float:
        """Teaches the arrival sides from first to last, or the departure sides from last to first.

        ``adjust`` may change each lesson in place. Returns the furthest that a side moved.
        """
        order, furthest = self.order(way), 0.0
        self.refresh(order[0], slack)
        for beyond, i in pairwise(order):
            solution = self.solved[beyond]
            if adjust or self._teachers.get((way, i)) is not solution:
                learnt = self.lesson(way, i, solution)
                if adjust:
                    adjust(i, learnt)
                furthest = max(furthest, self.update(way, i, learnt))
                if not adjust:
                    self._teachers[way, i] = solution
            self.refresh(i, slack)
        return furthest

    @property
    def throughputs(self) -> list[float]:
        return [self.solved[i].throughput for i in range(len(self))]
