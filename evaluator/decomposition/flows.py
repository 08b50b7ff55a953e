"""How a side of the speed-class decomposition learns: each rate is a flow over the chance that it leaves."""

import numpy as np

from evaluator.compiling import kernel
from evaluator.decomposition.side import (
    CHANCE,
    FACTS,
    LANDING,
    MOVES,
    NEAR_CHANCE,
    SPEED,
    UNLIKELY,
    WHILE_HELD,
    Indices,
    Shape,
)
from evaluator.decomposition.subsystem import View
from evaluator.fluid import Floats

_BRIEFEST = 1e-5  # a free spell beside a buffer of size 0 lasts this long, in place of no time
_NEVER = 1e-12  # the rate of what would otherwise not happen, which keeps every chain in one piece


def match_flows(shape: Shape, known: Floats, twin: View, far: View) -> Floats:
    """``twin`` is the same station as the outer buffer sees it, and ``far`` what lies across that buffer."""
    learnt = np.zeros(known.shape)
    learnt[FACTS, SPEED] = known[FACTS, SPEED]
    sums = np.zeros((len(twin.speed) + 2, known.shape[1] + len(twin.speed)))
    _match(shape.own, shape.outer_class, *twin[:4], twin.held_moves, far.moves, far.speed, sums, learnt)
    return learnt


@kernel(nogil=False)
def _match(
    own: int,
    held_as: Indices,
    held: Floats,
    free: Floats,
    arrivals: Floats,
    excess: Floats,
    held_moves: Floats,
    far_moves: Floats,
    far_speed: Floats,
    sums: Floats,
    learnt: Floats,
) -> None:
    far, twin_states = held.shape
    width = learnt.shape[1]
    moves, chance, speed = learnt[MOVES], learnt[FACTS, CHANCE], learnt[FACTS, SPEED]
    onsets, away, output = sums, sums[twin_states], sums[twin_states + 1]
    for x in range(far):
        c = held_as[x]
        for a in range(twin_states):
            away[a] += free[x, a]
            if c < 0:
                continue
            onsets[a, c] += arrivals[x, a]
            resting = held[x, a]
            if resting == 0.0:
                continue
            chance[c] += resting
            output[c] += resting * far_speed[x]
            learnt[LANDING, c, a] += resting
            for y in range(far):
                moves[c, held_as[y] if excess[y, a] >= 0.0 else a] += resting * far_moves[x, y]
            for b in range(own):
                if excess[x, b] < 0.0:
                    moves[c, b] += resting * held_moves[x, a, b]

    for c in range(own, width):
        if chance[c] > UNLIKELY:
            speed[c] = output[c] / chance[c]
        for b in range(width):
            moves[c, b] = moves[c, b] / chance[c] if chance[c] > UNLIKELY and b != c else 0.0
            learnt[LANDING, c, b] /= chance[c] + 1e-300
        moves[c, own - 1] += _NEVER

    for a in range(twin_states):
        # The two states of a level lend each other a trace, in case one of them is never visited.
        other = a
        if a < own:
            other = a - 1 if a > 0 and speed[a - 1] == speed[a] else a
            other = a + 1 if a + 1 < own and speed[a + 1] == speed[a] else other
        part, row = (MOVES, a) if a < own else (WHILE_HELD, a - own)
        total = 0.0
        for c in range(own, width):
            if chance[c] > UNLIKELY:
                unvisited = 1e-30 * chance[c] if a < own and speed[c] <= speed[a] else 0.0
                learnt[part, row, c] = onsets[a, c] + 1e-9 * onsets[other, c] + unvisited
                total += learnt[part, row, c]
        spell = away[a] + 1e-9 * away[other] + _BRIEFEST * total + 1e-300
        for c in range(own, width):
            learnt[part, row, c] /= spell
        learnt[FACTS, CHANCE if a < own else NEAR_CHANCE, row] = spell
