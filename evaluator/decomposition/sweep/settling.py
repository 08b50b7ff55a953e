"""Finds the fixed point of the sweep."""

import math
from functools import partial

import numpy as np

from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sides.joints import ARRIVAL, DEPARTURE, End
from evaluator.decomposition.sides.side import FACTS, SPEED
from evaluator.decomposition.sweep.coordinates import Coordinates
from evaluator.decomposition.sweep.network import Network

Sweep = tuple[dict[End, Floats], dict[End, Floats]]
"""The sides before and after."""

# Moves of a side are measured by side.distance.
_SETTLED_AT_LAST = 1e-4  # between equal bottlenecks, contents creep on long after throughput is known
_SLACK = 3e-6  # a subsystem whose sides have moved less is not solved again
_SETTLED = 10 / 3  # times the slack
# While sweeps converge fast, a small move means a small error, and the slack can grow with the line's losses.
_FAST_SWEEPS, _OF_LOSSES, _WIDEST_SLACK = 5, 1e-3, 1e-5
_NEAR = 1e-2  # extrapolation helps only from here on; until then slack grows with the largest move
_PLAIN_SWEEPS = 3
_MEMORY = 6
_PATIENCE = 10
_MOST_SWEEPS = 400
# Damping, and whether speeds are frozen. Who holds whom changes abruptly where the mean speed of a class
# crosses another speed, and sweeps can then go round in a circle.
_STAGES = ((0.0, False), (0.0, True), (0.5, False), (0.8, True))


def settle(network: Network) -> bool:
    """Sweeps until no side moves, and says whether that happened."""
    return not len(network) or any(_iterate(network, *stage) for stage in _STAGES)


def _iterate(network: Network, damping: float, frozen: bool) -> bool:
    """Gives up once the sides no longer move less and less."""
    history: list[Sweep] = []
    slack, least, since = _SLACK, math.inf, 0
    patience = _PATIENCE + len(network) / 4  # news of a bottleneck travels a few stations a sweep
    for sweep in range(1, _MOST_SWEEPS):
        before = dict(network.learnt)
        adjust = partial(_hold_back, before, damping, frozen) if damping or frozen else None
        least_slack = _SLACK
        if 1 < sweep <= _FAST_SWEEPS and not adjust:
            least_slack = min(max(_OF_LOSSES * (1 - min(network.throughputs)), _SLACK), _WIDEST_SLACK)
        slack = max(slack, least_slack)
        forward, moved = (network.sweep(way, slack=slack, adjust=adjust) for way in (ARRIVAL, DEPARTURE))
        if damping:  # without it, the arrival sides follow at once from the departure sides
            moved = max(forward, moved) / (1 - damping)
        if max(moved, slack) < (_SETTLED_AT_LAST if adjust else _SETTLED * least_slack):
            return True
        if slack < moved < 0.9 * least:
            least, since = moved, sweep
        elif (sweep - since) * (1 - damping) > patience:
            break
        if sweep >= _PLAIN_SWEEPS:
            slack = _NEAR * moved if moved > _NEAR else _SLACK
            near = moved <= _NEAR and not damping
            history = [*history, (before, dict(network.learnt))][-_MEMORY:] if near else []
        if len(history) > 1:
            _extrapolate(network, history)
    return False


def _hold_back(known: dict[End, Floats], damping: float, frozen: bool, end: End, learnt: Floats) -> None:
    """Moves a lesson back towards what the side knew."""
    old = known[end]
    if damping:
        learnt[:] = np.where(old * learnt > 0, old**damping * learnt ** (1 - damping), learnt)
    if frozen:
        learnt[FACTS, SPEED] = old[FACTS, SPEED]


def _extrapolate(network: Network, history: list[Sweep]) -> None:
    """Anderson's method: moves to the blend of past sweeps that a further sweep would change least."""
    latest = history[-1][1]
    systems = {
        end: Coordinates(latest[end], network.shapes[end].own) for end in network.joints.taught(DEPARTURE)
    }

    def point(sides: dict[End, Floats]) -> Floats:
        return np.concatenate([system.of(sides[end]) for end, system in systems.items()])

    results = np.array([point(after) for _, after in history])
    residuals = results - np.array([point(before) for before, _ in history])
    blend = np.linalg.lstsq((residuals[-1] - residuals[:-1]).T, residuals[-1], rcond=1e-6)[0]
    cuts = np.cumsum([len(system.scale) for system in systems.values()])[:-1]
    for (end, system), step in zip(systems.items(), np.split(blend @ results[:-1], cuts), strict=True):
        learnt = system.at(np.clip(step, -system.scale, system.scale))  # by a factor of e at most
        learnt[FACTS] = latest[end][FACTS]  # a speed must stay among those of its class
        network.update(end, learnt)
