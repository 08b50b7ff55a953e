"""Which of the kernel's totals serve as control variates on a line."""

import numpy as np

from evaluator.line import Line
from evaluator.simulation.engine import Floats
from evaluator.simulation.lanes import LANES
from evaluator.simulation.parts import layout as at
from evaluator.simulation.parts.layout import Plant, Totals

_FEW_CONTROLS_FROM = 60  # stations; the cost of the fit grows with the cube of their number


class Controls:
    """Leaves out those that are always zero, or that repeat another."""

    def __init__(self, line: Line, plant: Plant) -> None:
        stations, few = plant.stations, len(line.stations) >= _FEW_CONTROLS_FROM
        longest = np.array([max([1 / s.speed, *(stop.mttr for stop in s.stops)]) for s in line.stations])
        random = (stations["varies"] > 0) | (stations["end_kind"] > stations["first_kind"])
        fed = stations["end_inlet"] > stations["first_inlet"]
        feeds = stations["end_outlet"] > stations["first_outlet"]
        weighted = random * np.array([np.ones_like(fed), fed, feeds, fed & feeds])

        jumps = np.zeros((at.STATION_TOTALS, len(stations)))
        jumps[at.SCRAP_SURPRISE] = stations["scrap"] > 0
        jumps[at.SURPRISE] = random * longest
        if not few:
            jumps[at.AHEAD_CHANGE] = stations["cycle"]
            jumps[at.SURPRISE : at.SURPRISE + at.WEIGHTS] = weighted * longest
            jumps[at.SHORT_SURPRISE :] = weighted * np.minimum(longest, stations["short_repair"])
        self._of_stations = np.flatnonzero(jumps.T)
        self._buffers = np.flatnonzero(np.array(line.sizes) * (not few))
        self.jumps: Floats = np.concatenate([jumps.T.flat[self._of_stations], np.ones(len(self._buffers))])
        """About what one event adds to each."""

    def of(self, totals: Totals) -> Floats:
        of_stations = totals.stations.reshape(len(totals.stations), -1, LANES)[:, self._of_stations]
        return np.concatenate([of_stations, totals.arcs[:, self._buffers, at.STOCK_CHANGE]], axis=1)
