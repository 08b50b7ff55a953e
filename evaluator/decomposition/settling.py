"""Finds the fixed point of the sweep, with Anderson's extrapolation."""

import numpy as np

from evaluator.decomposition.chain import ARRIVAL, DEPARTURE, Chain
from evaluator.decomposition.coordinates import Coordinates
from evaluator.fluid import Floats

TOLERANCE = 1e-5
MOST_SWEEPS = 200
MEMORY = 5
START = 2
FURTHEST = 1.0
SLACK = 1.0


def settle(chain: Chain) -> bool:
    """Sweeps until no side moves, and says whether that happened."""
    history: list[tuple[list[Floats], list[Floats]]] = []
    for sweep in range(MOST_SWEEPS):
        before = chain.learnt[DEPARTURE][:-1]
        chain.sweep(ARRIVAL, slack=TOLERANCE * SLACK)
        moved = chain.sweep(DEPARTURE, slack=TOLERANCE * SLACK)
        if moved < TOLERANCE:
            return True
        if sweep >= START - 1:
            history = [*history[-MEMORY:], (before, chain.learnt[DEPARTURE][:-1])]
        if len(history) > 1:
            _extrapolate(chain, history)
    return False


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
        chain.update(DEPARTURE, i, system.at(np.clip(part, -limit, limit)))
        start += len(part)
