"""The slopes of throughput and total content in every buffer, from the linearised chain of subsystems.

A change in a buffer moves each side along very few directions. Those are found by passing changes along
the chain, at one solve each, and a banded system then gives the effect of every buffer at once.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded

from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sweep.chain import ARRIVAL, DEPARTURE, Chain, Way
from evaluator.decomposition.sweep.coordinates import Coordinates
from evaluator.decomposition.sweep.settling import settle
from evaluator.performance import Performance

Side = tuple[Way, int]

_STEP = 1e-5
_SMALLEST = 1e-3  # slopes of smaller buffers are taken at this size
_ROUNDS = 3  # passes each way along the chain
_ADDED = 2  # the most directions that one pass adds to a side
_UNEXPLAINED = 0.02  # of the largest change of a side, what is not worth another direction
_LARGE = 0.3  # no change counts as larger: beside a tiny buffer they are huge, and would hide the rest
_NOISE = 1e-9


class Response(NamedTuple):
    """Of one subsystem, to a unit change in its size or along a direction of one of its sides."""

    throughput_and_content: Floats
    lessons: dict[Side, Floats]


def with_slopes(performance: Performance, chain: Chain) -> Performance:
    """Adds the slopes to what was read off a settled chain. The chain is of no further use."""
    if not len(chain):
        return performance
    # As a buffer shrinks to nothing, rates beside it grow without bound and differences drown in rounding.
    for i, size in enumerate(chain.sizes):
        if size < _SMALLEST:
            chain.sizes[i], chain.drift[i] = _SMALLEST, math.inf
    settle(chain)
    linear = _Linearised(chain)
    for way in (DEPARTURE, ARRIVAL) * _ROUNDS:
        for i in chain.order(way)[1:]:
            linear.add_directions((way, i))
    throughput, content = linear.slopes().T
    return replace(
        performance,
        effort=chain.solves,
        throughput_slopes=tuple((np.maximum(throughput, 0.0) / chain.units.time).tolist()),
        wip_slopes=tuple(content.tolist()),
    )


class _Linearised:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        for i in range(len(chain)):
            chain.refresh(i)
        sides = [(way, i) for way in (ARRIVAL, DEPARTURE) for i in chain.order(way)[1:]]
        self._coordinates = {
            (way, i): Coordinates(chain.learnt[way][i], chain.shapes[way][i].own) for way, i in sides
        }
        self._settled = {
            (way, i): self._coordinates[way, i].of(
                chain.lesson(way, i, chain.solved[i - 1 if way == ARRIVAL else i + 1])
            )
            for way, i in sides
        }
        self._changes: dict[Side, list[Floats]] = {side: [] for side in sides}
        self._basis = {side: np.empty((0, len(self._settled[side]))) for side in sides}
        self._to_side: dict[Side, list[Response]] = {side: [] for side in sides}
        self._to_size = []
        for i, size in enumerate(chain.sizes):
            step = _STEP * size
            learnt = [chain.learnt[ARRIVAL][i], chain.learnt[DEPARTURE][i]]
            self._to_size.append(self._respond(i, learnt, size + step, step, size + 1.0))

    def add_directions(self, side: Side) -> None:
        """Adds the main directions of those changes of the side that its basis does not yet span."""
        changes, basis, (way, i) = np.array(self._changes[side]), self._basis[side], side
        if not changes.size:
            return
        _, lengths, directions = np.linalg.svd(changes - changes @ basis.T @ basis, full_matrices=False)
        least = max(_UNEXPLAINED * min(float(np.linalg.norm(changes, axis=1).max()), _LARGE), _NOISE)
        count = min(_ADDED, int((lengths > least).sum()))
        self._basis[side] = np.concatenate([basis, directions[:count]])
        coordinates = self._coordinates[side]
        for length, direction in zip(lengths[:count], directions, strict=False):
            step = _STEP / abs(direction / coordinates.scale).max()
            learnt = [self._chain.learnt[ARRIVAL][i], self._chain.learnt[DEPARTURE][i]]
            learnt[way] = coordinates.at(step * direction)
            self._to_side[side].append(self._respond(i, learnt, self._chain.sizes[i], step, length))

    def _respond(self, i: int, learnt: list[Floats], size: float, step: float, typical: float) -> Response:
        """``typical`` is how many units the input moves when a buffer doubles, which ranks the changes."""
        chain, before = self._chain, self._chain.solved[i]
        after = chain.solve(i, learnt[0], learnt[1], size)
        lessons = {}
        for side in ((ARRIVAL, i + 1), (DEPARTURE, i - 1)):
            if side in self._coordinates:
                lessons[side] = (
                    self._coordinates[side].of(chain.lesson(*side, after)) - self._settled[side]
                ) / step
                self._changes[side].append(lessons[side] * typical)
        gains = (after.throughput - before.throughput) / len(chain), after.mean_content - before.mean_content
        return Response(np.array(gains) / step, lessons)

    def slopes(self) -> Floats:
        """The worth of a direction is its own gain plus the worth of the lessons that it changes."""
        width = max((len(basis) for basis in self._basis.values()), default=0)
        first = {(way, i): (2 * i + way) * width for way, i in self._basis}
        unknowns, reach = 2 * len(self._chain) * width, 3 * width
        bands, gains = np.zeros((2 * reach + 1, unknowns)), np.zeros((unknowns, 2))
        bands[reach] = 1.0 + 1e-9  # two equal bottlenecks far apart would make it singular
        for side, responses in self._to_side.items():
            for row, response in enumerate(responses, start=first[side]):
                gains[row] = response.throughput_and_content
                for taught, lesson in response.lessons.items():
                    columns = first[taught] + np.arange(len(self._basis[taught]))
                    bands[reach + row - columns, columns] = -self._basis[taught] @ lesson
        worth = solve_banded((reach, reach), bands, gains) if width else gains
        slopes = np.array([response.throughput_and_content for response in self._to_size])
        for i, response in enumerate(self._to_size):
            for taught, lesson in response.lessons.items():
                basis = self._basis[taught]
                slopes[i] += basis @ lesson @ worth[first[taught] : first[taught] + len(basis)]
        return slopes
