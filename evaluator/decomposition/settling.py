"""Finds the fixed point of the sweep, with Anderson's extrapolation."""

import math
from functools import partial

import numpy as np

from evaluator.decomposition.chain import ARRIVAL, DEPARTURE, Chain
from evaluator.decomposition.coordinates import Coordinates
from evaluator.decomposition.side import FACTS
from evaluator.fluid import Floats

TOLERANCE = 1e-5
MEMORY = 5
START = 2
FURTHEST = 1.0
SLACK = 1.0
PATIENCE = 12
MOST_SWEEPS = 400
DAMPINGS = (0.0, 0.5, 0.8)


def settle(chain: Chain) -> bool:
    """Sweeps until no side moves, and says whether that happened."""
    return any(_iterate(chain, damping) for damping in DAMPINGS)


def _iterate(chain: Chain, damping: float) -> bool:
    """Gives up once the sides no longer move less and less."""
    history: list[tuple[list[Floats], list[Floats]]] = []
    least, since = math.inf, 0
    for sweep in range(1, MOST_SWEEPS):
        before = chain.learnt[DEPARTURE][:-1]
        for way in (ARRIVAL, DEPARTURE):
            adjust = partial(_damp, chain.learnt[way], damping) if damping else None
            moved = chain.sweep(way, slack=TOLERANCE * SLACK, adjust=adjust)
        if moved < TOLERANCE:
            return True
        if moved < 0.9 * least:
            least, since = moved, sweep
        elif (sweep - since) * (1 - damping) > PATIENCE:
            break
        if sweep >= START and not damping:
            history = [*history[-MEMORY:], (before, chain.learnt[DEPARTURE][:-1])]
        if len(history) > 1:
            _extrapolate(chain, history)
    return False


def _damp(known: list[Floats], damping: float, i: int, learnt: Floats) -> None:
    """Holds a lesson back towards what the side knew."""
    old, new = known[i], learnt.copy()
    learnt[:] = np.where(old * new > 0, old**damping * new ** (1 - damping), new)


def _extrapolate(chain: Chain, history: list[tuple[list[Floats], list[Floats]]]) -> None:
    """Moves the departure sides to the blend of past sweeps that a further sweep would change least."""
    systems = [
        Coordinates(learnt, shape.own)
        for learnt, shape in zip(history[-1][1], chain.shapes[DEPARTURE], strict=False)
    ]
    points = np.array(
        [
            [np.concatenate([c.of(side) for c, side in zip(systems, sides, strict=True)]) for sides in pair]
            for pair in history
        ]
    )
    results, residuals = points[:, 1], points[:, 1] - points[:, 0]
    blend = np.linalg.lstsq((residuals[-1] - residuals[:-1]).T, residuals[-1], rcond=1e-6)[0]
    step = blend @ results[:-1]
    start = 0
    for i, system in enumerate(systems):
        part, limit = step[start : start + len(system.scale)], FURTHEST * system.scale
        learnt = system.at(np.clip(part, -limit, limit))
        learnt[FACTS] = chain.learnt[DEPARTURE][i][FACTS]  # a speed must stay among those of its class
        chain.update(DEPARTURE, i, learnt)
        start += len(part)
