"""How long a station can be down before the line feels it."""

import numpy as np

from evaluator.decomposition.buffer import Floats
from evaluator.line import Line

# Fitted to simulations of lines with steady stops; docs/decomposition.md says how.
_STRETCH = 1.3  # of the time in which the station's whole capacity would fill the places
_FADING = 0.5  # for each buffer between two stations
_TIGHTNESS = 20  # a station that is 5% faster than another counts about a third as much
_FURTHEST = 6  # buffers
_LEAST = 1e-3  # of a stop's length; it stands in for a run of zero buffers


class Window:
    """A blend of the places that lie between one station and each of the others nearby.

    Near and slow stations count most. So do those about one stop's worth of parts away: behind far fewer
    places every stop is felt in full, and behind far more none is, whatever the spread of their lengths.
    """

    def __init__(self, line: Line, station: int) -> None:
        routes = _routes(line, station)
        self.buffers = sorted({route[-1] for route in routes.values()})
        """Those on which it depends."""
        self._crossed = np.array([[i in route for i in self.buffers] for route in routes.values()], float)
        rates = np.array([line.standalone_rates[other] for other in routes])
        self._weights = _FADING ** self._crossed.sum(axis=1) * (rates.min() / rates) ** _TIGHTNESS
        machines = line.stations[station]
        self._one_stop = machines.speed * (machines.mttr or 1.0)
        self._capacity = machines.capacity

    def length(self, sizes: Floats) -> float:
        """``sizes`` are those of all the line's buffers."""
        stops = self._crossed @ sizes[self.buffers] / self._one_stop + _LEAST
        weights = self._weights * stops / (1 + stops) ** 2
        typical = np.exp(weights @ np.log(stops) / weights.sum())
        return float(_STRETCH * typical * self._one_stop / self._capacity)


def _routes(line: Line, station: int) -> dict[int, tuple[int, ...]]:
    """The buffers that lead to each station nearby, with the flow or against it."""
    routes: dict[int, tuple[int, ...]] = {station: ()}
    reached = [station]
    for here in reached:
        steps = [(feeder, feeder) for feeder in line.feeders[here]]
        steps += [(here, buffer.target) for buffer in line.buffers[here : here + 1]]
        for buffer, there in steps:
            if there not in routes and len(routes[here]) < _FURTHEST:
                routes[there] = (*routes[here], buffer)
                reached.append(there)
    del routes[station]
    return routes
