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
from evaluator.decomposition.sides.subsystem import ARRIVALS, EXCESS, FREE, HELD, View

_BRIEFEST = 1e-9  # no spell is shorter, which keeps the rates finite
_NEVER = 1e-12  # the rate of what would otherwise not happen, which keeps every chain in one piece
_TRACE = 1e-8  # how much a state borrows from others, in case it is never visited
_PASSING = 1e-2  # a class that is only passed through matters as if each visit took this long


def match_flows(own: int, held_as: Indices, known: Floats, twin: View, far: View) -> Floats:
    """``twin`` is the same station as the outer buffer sees it, and ``far`` what lies across that buffer."""
    learnt, sums = np.zeros(known.shape), np.zeros((len(twin.speed) + 2, known.shape[1] + 1))
    _add_flows(own, held_as, twin.pairs, twin.rates, far.rates, far.speed, sums, learnt)
    _divide(own, known, sums, learnt)
    return learnt


@kernel(nogil=False)
def _add_flows(
    own: int,
    held_as: Indices,
    pairs: Floats,
    rates: Floats,
    far_rates: Floats,
    far_speed: Floats,
    sums: Floats,
    learnt: Floats,
) -> None:
    """Sums over the far states of each class. Its chance and the flows out of it go in ``learnt``.

    ``sums`` has a row for each state of the twin, with its flow into each class and last its time away from
    the boundary. The two rows after those are for each class's output and for the flow into it.
    """
    states, away = pairs.shape[2], learnt.shape[1]
    for x in range(len(far_speed)):
        c = held_as[x]
        for a in range(states):
            sums[a, away] += pairs[FREE, x, a]
            if c < 0:
                continue
            sums[a, c] += pairs[ARRIVALS, x, a]
            resting = pairs[HELD, x, a]
            if resting == 0.0:
                continue
            sums[states, c] += resting * far_speed[x]
            learnt[FACTS, CHANCE, c] += resting
            learnt[LANDING, c, a] += resting
            for y in range(len(far_speed)):
                end = held_as[y] if pairs[EXCESS, y, a] >= 0.0 and held_as[y] >= 0 else a
                if end != c:
                    learnt[MOVES, c, end] += resting * far_rates[states, x, y]
            for b in range(own):
                if pairs[EXCESS, x, b] < 0.0:
                    learnt[MOVES, c, b] += resting * rates[x, a, b]


@kernel(nogil=False)
def _divide(own: int, known: Floats, sums: Floats, learnt: Floats) -> None:
    """Turns flows into rates."""
    width, states = learnt.shape[1], len(sums) - 2
    output, visits = sums[states], sums[states + 1]
    for a in range(width):
        learnt[FACTS, SPEED, a] = known[FACTS, SPEED, a]
    for c in range(own, width):
        for a in range(states):
            visits[c] += sums[a, c]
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

    for a in range(states):
        part, row = (MOVES, a) if a < own else (WHILE_HELD, a - own)
        # An own state borrows from the other state of its level, and a held one from the time as a whole.
        speed, other = learnt[FACTS, SPEED, min(a, own - 1)], a
        if 0 < a < own and learnt[FACTS, SPEED, a - 1] == speed:
            other = a - 1
        elif a + 1 < own and learnt[FACTS, SPEED, a + 1] == speed:
            other = a + 1
        spell = sums[a, width] + _TRACE * (sums[other, width] if a < own else _TRACE) + 1e-300
        for c in range(own, width):
            if learnt[FACTS, CHANCE, c] > UNLIKELY:
                usual = visits[c] + _PASSING * learnt[FACTS, CHANCE, c]
                flow = sums[a, c] + _TRACE * (sums[other, c] if a < own else _TRACE * usual)
                if a < own and learnt[FACTS, SPEED, c] <= speed:
                    flow += _NEVER * learnt[FACTS, CHANCE, c]
                learnt[part, row, c] = flow
                spell += _BRIEFEST * flow
        for c in range(own, width):
            learnt[part, row, c] /= spell
        learnt[FACTS, CHANCE if a < own else NEAR_CHANCE, row] = spell
