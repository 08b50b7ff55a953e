"""Which sides belong to the same station, and so teach each other."""

from typing import Literal

from evaluator.line import Line

Way = Literal[0, 1]
ARRIVAL: Way = 0
DEPARTURE: Way = 1

End = tuple[Way, int]
"""An end of buffer i: the side by which parts arrive in it, or the one by which they depart."""


def across(end: End) -> End:
    return (DEPARTURE if end[0] == ARRIVAL else ARRIVAL), end[1]


class Joints:
    def __init__(self, line: Line) -> None:
        self._buffers = len(line.buffers)
        self.ends: list[list[End]] = [[(DEPARTURE, i) for i in feeders] for feeders in line.feeders]
        """Of each station: that of the buffer after it, and then those of its feeders."""
        for i in range(self._buffers):
            self.ends[i].insert(0, (ARRIVAL, i))
        self.twins = {end: [twin for twin in ends if twin != end] for ends in self.ends for end in ends}
        """The same station at its other buffers."""

    def order(self, way: Way) -> list[End]:
        """With the flow for arrival sides, and against it for departure sides."""
        ends = [(way, i) for i in range(self._buffers)]
        return ends if way == ARRIVAL else ends[::-1]

    def taught(self, way: Way) -> list[End]:
        """In that order, the sides that have something beyond them."""
        return [end for end in self.order(way) if self.twins[end]]
