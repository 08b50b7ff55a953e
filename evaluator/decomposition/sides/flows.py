"""How a side of the speed-class decomposition learns: each rate is a flow over the chance that it leaves."""

import numpy as np

from evaluator.compiling import kernel
from evaluator.decomposition.buffer import Floats
from evaluator.decomposition.sides.side import (
    CHANCE,
    FACTS,
    LANDING,
    MOVES,
    NEAR_CHANCE,
    SPEED,
    UNLIKELY,
    WHILE_HELD,
    Indices,
)
from evaluator.decomposition.subsystem import View

_BRIEFEST = 1e-9  # no spell is shorter, which keeps the rates finite
_NEVER = 1e-12  # the rate of what would otherwise not happen, which keeps every chain in one piece
_TRACE = 1e-8  # how much a state borrows from others, in case it is never visited
_PASSING = 1e-2  # a class that is only passed through matters as if each visit took this long


def match_flows(own: int, held_as: Indices, known: Floats, twin: View, far: View) -> Floats:
    """``twin`` is the same station as the outer buffer sees it, and ``far`` what lies across that buffer."""
    width, states = known.shape[1], len(twin.speed)
    learnt, onsets = np.zeros(known.shape), np.zeros((states, width))
    learnt[FACTS, SPEED] = known[FACTS, SPEED]
    away, output, visits = np.zeros(states), np.zeros(width), np.zeros(width)
    flows = (*twin[:4], twin.held_moves, far.moves, far.speed)
    _add_flows(own, held_as, *flows, onsets, away, output, learnt)
    _divide(own, onsets, away, output, visits, learnt)
    return learnt


@kernel(nogil=False)
def _add_flows(
    own: int,
    held_as: Indices,
    held: Floats,
    free: Floats,
    arrivals: Floats,
    excess: Floats,
    held_moves: Floats,
    far_moves: Floats,
    far_speed: Floats,
    onsets: Floats,
    away: Floats,
    output: Floats,
    learnt: Floats,
) -> None:
    """Sums over the far states of each class. Its chance and the flows out of it go in ``learnt``."""
    for x in range(len(far_speed)):
        c = held_as[x]
        for a in range(len(away)):
            away[a] += free[x, a]
            if c < 0:
                continue
            onsets[a, c] += arrivals[x, a]
            resting = held[x, a]
            if resting == 0.0:
                continue
            output[c] += resting * far_speed[x]
            learnt[FACTS, CHANCE, c] += resting
            learnt[LANDING, c, a] += resting
            for y in range(len(far_speed)):
                end = held_as[y] if excess[y, a] >= 0.0 and held_as[y] >= 0 else a
                if end != c:
                    learnt[MOVES, c, end] += resting * far_moves[x, y]
            for b in range(own):
                if excess[x, b] < 0.0:
                    learnt[MOVES, c, b] += resting * held_moves[x, a, b]


@kernel(nogil=False)
def _divide(own: int, onsets: Floats, away: Floats, output: Floats, visits: Floats, learnt: Floats) -> None:
    """Turns flows into rates. ``visits`` is room for the flow into each class."""
    width = learnt.shape[1]
    for c in range(own, width):
        for a in range(len(away)):
            visits[c] += onsets[a, c]
        for b in range(own, width):
            visits[c] += learnt[MOVES, b, c]
    for c in range(own, width):
        chance = learnt[FACTS, CHANCE, c]
        if chance == 0.0:
            continue
        for b in range(width):
            learnt[MOVES, c, b] /= chance
            learnt[LANDING, c, b] /= chance
        learnt[MOVES, c, own - 1] += _NEVER
        learnt[FACTS, CHANCE, c] = max(chance, _PASSING * visits[c])
        if learnt[FACTS, CHANCE, c] > UNLIKELY:
            learnt[FACTS, SPEED, c] = output[c] / chance

    for c in range(own, width):
        if learnt[FACTS, CHANCE, c] <= UNLIKELY:  # it is left out, so what leads to it leads to freedom
            for b in range(own, width):
                learnt[MOVES, b, own - 1] += learnt[MOVES, b, c]
                learnt[MOVES, b, c] = 0.0

    for a in range(len(away)):
        part, row = (MOVES, a) if a < own else (WHILE_HELD, a - own)
        # An own state borrows from the other state of its level, and a held one from the time as a whole.
        speed, other = learnt[FACTS, SPEED, min(a, own - 1)], a
        if 0 < a < own and learnt[FACTS, SPEED, a - 1] == speed:
            other = a - 1
        elif a + 1 < own and learnt[FACTS, SPEED, a + 1] == speed:
            other = a + 1
        spell = away[a] + _TRACE * (away[other] if a < own else _TRACE) + 1e-300
        for c in range(own, width):
            if learnt[FACTS, CHANCE, c] > UNLIKELY:
                usual = visits[c] + _PASSING * learnt[FACTS, CHANCE, c]
                flow = onsets[a, c] + _TRACE * (onsets[other, c] if a < own else _TRACE * usual)
                if a < own and learnt[FACTS, SPEED, c] <= speed:
                    flow += _NEVER * learnt[FACTS, CHANCE, c]
                learnt[part, row, c] = flow
                spell += _BRIEFEST * flow
        for c in range(own, width):
            learnt[part, row, c] /= spell
        learnt[FACTS, CHANCE if a < own else NEAR_CHANCE, row] = spell
