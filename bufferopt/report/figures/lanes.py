"""Where each station of a diagram stands: in a column by its distance from the end, and in a lane."""

from collections import defaultdict
from dataclasses import dataclass

from bufferopt.report.charts import Diagram


@dataclass(frozen=True)
class Spot:
    column: int
    lane: int
    """0 is the main line, and feeders lie above what they feed."""


def arrange(chart: Diagram) -> list[Spot]:
    """No two ways cross: each branch takes the lowest lane that is free up to the station that it joins."""
    nodes = chart.nodes
    to_end, length = [0] * len(nodes), [1] * len(nodes)
    feeders: list[list[int]] = [[] for _ in nodes]
    for i, node in enumerate(nodes):
        if node.target is not None:
            feeders[node.target].append(i)
            length[node.target] = max(length[node.target], length[i] + 1)
    for i, node in reversed(list(enumerate(nodes))):
        if node.target is not None:
            to_end[i] = to_end[node.target] + 1
    columns = [max(to_end) - steps for steps in to_end]
    on_pallets = {i for circuit in chart.circuits for i in circuit.nodes[:-1]}

    lanes: dict[int, int] = {}
    highest: defaultdict[int, int] = defaultdict(lambda: -1)

    def place(last: int) -> None:
        """The branch that ends with ``last``. It runs back along a loop, or else along the longest way."""
        branch = [last]
        while feeders[branch[0]]:
            branch.insert(0, max(feeders[branch[0]], key=lambda i: (i in on_pallets, length[i], i)))
        span = range(columns[branch[0]], columns[last] + 2)
        lane = 1 + max(highest[column] for column in span)
        highest.update(dict.fromkeys(span, lane))
        lanes.update(dict.fromkeys(branch, lane))
        for i in branch:
            for feeder in sorted(set(feeders[i]) - set(branch), reverse=True):
                place(feeder)

    place(len(nodes) - 1)
    return [Spot(column, lanes[i]) for i, column in enumerate(columns)]
