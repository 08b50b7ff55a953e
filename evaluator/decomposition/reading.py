"""The performance of a line, read off its solved subsystems."""

from itertools import compress

import numpy as np

from evaluator.decomposition.sides.joints import ARRIVAL, DEPARTURE, End
from evaluator.decomposition.sides.side import Shape
from evaluator.decomposition.sides.subsystem import EXCESS, View
from evaluator.decomposition.sweep.network import Network
from evaluator.line import Clock, Line, Station
from evaluator.performance import Performance

_AGREEMENT = 0.005  # a subsystem further than this from the line's throughput has not converged

Loss = tuple[float, float]
"""The capacity that a buffer keeps a station from using, and the part of it lost while still moving."""


def read_performance(line: Line, network: Network, *, settled: bool) -> Performance:
    """``line`` is in its own parts, as the figures will be."""
    solved, units = [network.solved[i] for i in range(len(network))], network.model.units
    throughput = units.speed * (min(sum(network.throughputs) / len(solved), 1.0) if solved else 1.0)
    throughput = min(throughput, line.ceiling)
    agreed = all(abs(own * units.speed / throughput - 1) < _AGREEMENT for own in network.throughputs)
    losses = {}
    for i, solution in enumerate(solved):
        losses[ARRIVAL, i] = _loss(network.shapes[ARRIVAL, i], solution.arrival, solution.departure)
        losses[DEPARTURE, i] = _loss(network.shapes[DEPARTURE, i], solution.departure, solution.arrival)

    working, down = [], []
    waiting: dict[End, float] = {}
    for station, ends in zip(network.model.line.stations, network.joints.ends, strict=True):
        working.append(throughput / station.capacity)
        waits = _waits(station, network.clock, working[-1], [losses[end] for end in ends])
        down.append(max(1.0 - working[-1] - sum(waits), 0.0))
        waiting.update(zip(ends, waits, strict=True))
    return Performance(
        throughput=throughput,
        converged=settled and agreed,
        effort=network.solves,
        working=tuple(working),
        starved=tuple(sum((waiting[DEPARTURE, i] for i in feeders), 0.0) for feeders in line.feeders),
        blocked=tuple(waiting.get((ARRIVAL, i), 0.0) for i in range(len(line.stations))),
        down=tuple(down),
        mean_content=tuple(
            min(max(solution.mean_content * units.places * passages, 0.0), size)
            for solution, size, passages in zip(solved, line.sizes, line.passages, strict=True)
        ),
        empty=tuple(min(float(solution.departure.held.sum()), 1.0) for solution in solved),
        full=tuple(min(float(solution.arrival.held.sum()), 1.0) for solution in solved),
        starving=() if line.is_series else tuple(waiting[DEPARTURE, i] for i in range(len(solved))),
    )


def _loss(shape: Shape, view: View, far: View) -> Loss:
    unused = (shape.capacity - far.speed[:, None]) * view.held
    unused *= np.minimum(unused, view.pairs[EXCESS]) > 0
    by_far_state = unused.sum(axis=1).tolist()
    return sum(by_far_state), sum(compress(by_far_state, far.speed.tolist()))


def _waits(station: Station, clock: Clock, working: float, losses: list[Loss]) -> list[float]:
    """The share of its capacity that waits for each of its buffers.

    Failures balance repairs, which fixes the down share given what ages. The subsystems say only how
    the rest divides, so the shares sum to 1 even where the subsystems differ slightly.
    """
    lost = sum(whole for whole, _ in losses)
    if lost <= 0:
        return [0.0] * len(losses)
    ageing = {"operating": sum(moving for _, moving in losses) / lost, "proportional": 0.0, "time": 1.0}[
        clock
    ]
    down_per_ageing = station.failure_rate * (station.mttr or 0.0)
    waiting = max(1.0 - working * (1 + down_per_ageing), 0.0) / (1 + down_per_ageing * ageing)
    return [waiting * whole / lost for whole, _ in losses]
