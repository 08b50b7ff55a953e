"""Changes in what a side has learnt, as vectors whose length says how much they matter."""

import numpy as np

from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sides.side import weigh

_LEAST_WEIGHT = 1e-13


class Coordinates:
    """The logarithms of the figures that matter, each times the root of its weight, around ``origin``."""

    def __init__(self, origin: Floats, own: int) -> None:
        weights = np.zeros_like(origin)
        weigh(origin, own, weights)
        self._origin = origin
        self._where = np.flatnonzero(weights > _LEAST_WEIGHT)
        self._values = origin.take(self._where)
        self.scale: Floats = np.sqrt(weights.take(self._where))

    def of(self, learnt: Floats) -> Floats:
        ratios = learnt.take(self._where) / self._values
        return self.scale * np.log(ratios, where=ratios > 0, out=np.zeros_like(ratios))

    def at(self, vector: Floats) -> Floats:
        learnt = self._origin.copy()
        learnt.put(self._where, self._values * np.exp(vector / self.scale))
        return learnt
