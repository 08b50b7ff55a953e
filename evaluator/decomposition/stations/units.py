"""The units in which the work is done, so that no threshold depends on the user's."""

from collections.abc import Sequence
from typing import NamedTuple

from evaluator.decomposition.stations.machines import Machines
from evaluator.line import Line


class Units(NamedTuple):
    speed: float
    time: float

    @classmethod
    def of(cls, line: Line, machines: Sequence[Machines]) -> "Units":
        """The ceiling, and the shortest mean time for which any machine stays up or down."""
        times = [1 / max(mode) for each in machines for mode in each.modes]
        return cls(line.ceiling, min(times, default=max((*line.sizes, 1.0)) / line.ceiling))

    @property
    def places(self) -> float:
        return self.speed * self.time
