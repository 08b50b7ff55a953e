"""The performance of a line, read off its solved subsystems."""

import numpy as np

from evaluator.decomposition.sides.side import Shape
from evaluator.decomposition.subsystem import View
from evaluator.decomposition.sweep.chain import ARRIVAL, DEPARTURE, Chain
from evaluator.line import Clock, Line, Station
from evaluator.performance import Performance

_AGREEMENT = 0.005  # a subsystem further than this from the line's throughput has not converged

Loss = tuple[float, float]
"""The capacity that a buffer keeps a station from using, and the part of it lost while still moving."""


def read_performance(line: Line, clock: Clock, chain: Chain, *, settled: bool) -> Performance:
    solved = [chain.solved[i] for i in range(len(chain))]
    throughput = line.ceiling * min(sum(chain.throughputs) / len(chain), 1.0) if solved else line.ceiling
    agreed = all(abs(own * line.ceiling / throughput - 1) < _AGREEMENT for own in chain.throughputs)
    starving = [(0.0, 0.0)]
    blocking = []
    for arrival, departure, solution in zip(
        chain.shapes[ARRIVAL], chain.shapes[DEPARTURE], solved, strict=True
    ):
        blocking.append(_loss(arrival, solution.arrival, solution.departure))
        starving.append(_loss(departure, solution.departure, solution.arrival))
    blocking.append((0.0, 0.0))
    shares = [
        _shares(station, clock, throughput, *losses)
        for station, *losses in zip(line.stations, starving, blocking, strict=True)
    ]
    working, starved, blocked, down = zip(*shares, strict=True)
    return Performance(
        throughput=throughput,
        converged=settled and agreed,
        effort=chain.solves,
        working=working,
        starved=starved,
        blocked=blocked,
        down=down,
        mean_content=tuple(
            min(max(solution.mean_content * chain.units.places, 0.0), size)
            for solution, size in zip(solved, line.sizes, strict=True)
        ),
        empty=tuple(min(float(solution.departure.held.sum()), 1.0) for solution in solved),
        full=tuple(min(float(solution.arrival.held.sum()), 1.0) for solution in solved),
    )


def _loss(shape: Shape, view: View, far: View) -> Loss:
    unused = np.maximum(shape.capacity - far.speed[:, None], 0.0) * (view.excess > 0)
    by_far_state = (view.held * unused).sum(axis=1)
    return float(by_far_state.sum()), float(by_far_state @ (far.speed > 0))


def _shares(
    station: Station, clock: Clock, throughput: float, starving: Loss, blocking: Loss
) -> tuple[float, ...]:
    """Working, starved, blocked and down.

    Failures balance repairs, which fixes the down share given what ages. The subsystems say only how
    the rest divides, so the four sum to 1 even where the subsystems differ slightly.
    """
    working, lost = throughput / station.capacity, starving[0] + blocking[0]
    if lost <= 0:
        return working, 0.0, 0.0, 1.0 - working
    ageing = {"operating": (starving[1] + blocking[1]) / lost, "proportional": 0.0, "time": 1.0}[clock]
    down_per_ageing = station.failure_rate * (station.mttr or 0.0)
    waiting = max(1.0 - working * (1 + down_per_ageing), 0.0) / (1 + down_per_ageing * ageing)
    down = down_per_ageing * (working + ageing * waiting)
    return working, waiting * starving[0] / lost, waiting * blocking[0] / lost, down
