"""The slopes of throughput and total content in every buffer, from the linearised network of subsystems.

A change in a buffer moves each side along very few directions. Those are found by passing changes along
the line, at one solve each, and a banded system then gives the effect of every buffer at once.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sides.joints import ARRIVAL, DEPARTURE, End
from evaluator.decomposition.sides.subsystem import Solution
from evaluator.decomposition.sweep.coordinates import Coordinates
from evaluator.decomposition.sweep.network import Network
from evaluator.decomposition.sweep.settling import settle
from evaluator.line import Line
from evaluator.performance import Performance

_STEP = 1e-5
_SMALLEST = 1e-3  # slopes of smaller buffers are taken at this size
_ROUNDS = 3  # passes each way along the line
_ADDED = 2  # the most directions that one pass adds to a side
_UNEXPLAINED = 0.02  # of the largest change of a side, what is not worth another direction
_LARGE = 0.3  # no change counts as larger: beside a tiny buffer they are huge, and would hide the rest
_NOISE = 1e-9


class Response(NamedTuple):
    """Of one subsystem, to a unit change in its size or in one of its sides."""

    throughput_and_content: Floats
    lessons: dict[End, Floats]


def with_slopes(performance: Performance, line: Line, network: Network) -> Performance:
    """Adds the slopes to what was read off a settled network, which is of no further use."""
    if not len(network):
        return performance
    # As a buffer shrinks to nothing, rates beside it grow without bound and differences drown in rounding.
    for i, size in enumerate(network.sizes):
        if size < _SMALLEST:
            network.sizes[i], network.drift[i] = _SMALLEST, math.inf
    settle(network)
    linear = _Linearised(network, line.passages)
    for way in (DEPARTURE, ARRIVAL) * _ROUNDS:
        for end in network.joints.taught(way):
            linear.add_directions(end)
    throughput, content = linear.slopes().T / line.passages
    return replace(
        performance,
        effort=network.solves,
        throughput_slopes=tuple((np.maximum(throughput, 0.0) / network.model.units.time).tolist()),
        wip_slopes=tuple(content.tolist()),
    )


class _Linearised:
    def __init__(self, network: Network, passages: tuple[float, ...]) -> None:
        self._network, self._passages = network, passages
        for i in range(len(network)):
            network.refresh(i)
        ends = network.joints.taught(ARRIVAL) + network.joints.taught(DEPARTURE)
        self._coordinates = {end: Coordinates(network.learnt[end], network.shapes[end].own) for end in ends}
        self._settled = {end: self._coordinates[end].of(network.lesson(end)) for end in ends}
        self._changes: dict[End, list[Floats]] = {end: [] for end in ends}
        self._basis = {end: np.empty((0, len(self._settled[end]))) for end in ends}
        self._to_side: dict[End, list[Response]] = {end: [] for end in ends}
        self._to_size = [
            self._respond(i, network.solve(i, size * (1 + _STEP)), _STEP * size, size + 1.0)
            for i, size in enumerate(network.sizes)
        ]
        self._to_stretch = {
            station: [self._stretch(end) for end in network.joints.ends[station]]
            for station, machines in enumerate(network.model.machines)
            if machines.window
        }

    def _stretch(self, end: End) -> Response:
        """To longer lives and repairs, for a station whose mode depends on the buffers."""
        network, shape, i = self._network, self._network.shapes[end], end[1]
        slower = shape._replace(rates=shape.rates / (1 + _STEP))
        after = network.solve(i, network.sizes[i], {end: (slower, network.learnt[end])})
        return self._respond(i, after, _STEP, _LARGE)

    def add_directions(self, end: End) -> None:
        """Adds the main directions of those changes of the side that its basis does not yet span."""
        changes, basis, i = np.array(self._changes[end]), self._basis[end], end[1]
        if not changes.size:
            return
        _, lengths, directions = np.linalg.svd(changes - changes @ basis.T @ basis, full_matrices=False)
        least = max(_UNEXPLAINED * min(float(np.linalg.norm(changes, axis=1).max()), _LARGE), _NOISE)
        count = min(_ADDED, int((lengths > least).sum()))
        self._basis[end] = np.concatenate([basis, directions[:count]])
        network, coordinates = self._network, self._coordinates[end]
        for length, direction in zip(lengths[:count], directions, strict=False):
            step = _STEP / abs(direction / coordinates.scale).max()
            side = network.shapes[end], coordinates.at(step * direction)
            self._to_side[end].append(
                self._respond(i, network.solve(i, network.sizes[i], {end: side}), step, length)
            )

    def _respond(self, i: int, after: Solution, step: float, typical: float) -> Response:
        """``typical`` is how many units the input moves when a buffer doubles, which ranks the changes."""
        network, before = self._network, self._network.solved[i]
        lessons = {}
        for end in network.pupils(i):
            moved = self._coordinates[end].of(network.lesson(end, {i: after})) - self._settled[end]
            lessons[end] = moved / step
            self._changes[end].append(lessons[end] * typical)
        throughput = (after.throughput - before.throughput) / len(network)
        content = (after.mean_content - before.mean_content) * self._passages[i]
        return Response(np.array([throughput, content]) / step, lessons)

    def slopes(self) -> Floats:
        """For each buffer, in the units of the work."""
        worths, model = self._worths(), self._network.model

        def effect(response: Response) -> Floats:
            taught = (self._basis[end] @ lesson @ worths[end] for end, lesson in response.lessons.items())
            return sum(taught, response.throughput_and_content)

        slopes, sizes = np.array([effect(response) for response in self._to_size]), np.array(model.line.sizes)
        for station, responses in self._to_stretch.items():
            total = sum(map(effect, responses))
            for i, stretching in model.machines[station].stretching(sizes).items():
                slopes[i] += total * stretching * model.units.places
        return slopes

    def _worths(self) -> dict[End, Floats]:
        """The worth of a direction is its own gain plus the worth of the lessons that it changes."""
        places, unknowns = {}, 0
        for end in self._by_depth():
            places[end] = np.arange(unknowns, unknowns := unknowns + len(self._basis[end]))
        links = [
            (row, places[taught], self._basis[taught] @ lesson)
            for end, responses in self._to_side.items()
            for row, response in zip(places[end], responses, strict=True)
            for taught, lesson in response.lessons.items()
        ]
        reach = max((int(abs(row - columns).max(initial=0)) for row, columns, _ in links), default=0)
        bands, gains = np.zeros((2 * reach + 1, unknowns)), np.zeros((unknowns, 2))
        bands[reach] = 1.0 + 1e-9  # two equal bottlenecks far apart would make it singular
        for row, columns, changes in links:
            bands[reach + row - columns, columns] = -changes
        for end, responses in self._to_side.items():
            for row, response in zip(places[end], responses, strict=True):
                gains[row] = response.throughput_and_content
        worth = solve_banded((reach, reach), bands, gains) if reach else gains
        return {end: worth[rows] for end, rows in places.items()}

    def _by_depth(self) -> list[End]:
        """By distance from the end of the line, which keeps neighbours close and so the bands few."""
        line = self._network.model.line
        depth = [0] * len(line.stations)
        for buffer in reversed(line.buffers):
            depth[buffer.source] = depth[buffer.target] + 1
        return sorted(self._basis, key=lambda end: (depth[end[1]], end[1], -end[0]))
