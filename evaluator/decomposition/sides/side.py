"""A side: one station as one of its two buffers sees it, with the line beyond it folded in.

Its first states are *own* states, in which the line beyond leaves the station free. The rest are
*held* states. The "near" buffer is the one that sees the side; the "outer" ones are the station's others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import kernel
from evaluator.decomposition.buffer import Floats

Indices = NDArray[np.int64]


class Outer(NamedTuple):
    """How a side hangs together with the subsystem of one outer buffer."""

    held_as: Indices
    """For each state across that buffer, the held state that it causes, or -1."""
    rivals: Indices
    """The class, in that subsystem, of each state across the near buffer and then across each outer one."""


class Shape(NamedTuple):
    """What is fixed about a side."""

    own: int
    """How many own states there are."""
    capacity: Floats
    """By state, the speed of the machines that are up; 1 where the state does not know it."""
    rates: Floats
    """[from, to]: those of repairs alone, and then with the failures of machines that age in full."""
    rests_as: Indices
    """The state that each turns into when the near buffer holds it. -1: it is drawn from LANDING."""
    near_class: Indices
    """For each state across the near buffer, its row of WHILE_HELD. -1: the rates of MOVES go on."""
    outers: tuple[Outer, ...] = ()


# What a side has learnt from the subsystem beyond it is one array, [part, row, state].
MOVES = 0  # rates from state to state, besides failures and repairs
WHILE_HELD = 1  # rates into held states, while the near buffer holds the station in each class
LANDING = 2  # the chance of each own state, for a held state that meets the near buffer's boundary
FACTS = 3  # the rows below
SPEED, CHANCE, NEAR_CHANCE = 0, 1, 2  # NEAR_CHANCE: column c is the chance of row c of WHILE_HELD

UNLIKELY = 1e-10
"""A held state with less chance than this is left out of its subsystem."""


def untaught(shape: Shape, speeds: list[float], near_classes: int = 0) -> Floats:
    """A side that the line beyond never holds."""
    width = max(len(speeds), near_classes, 3)
    learnt = np.zeros((4, width, width))
    learnt[FACTS, SPEED, : len(speeds)] = speeds
    learnt[FACTS, CHANCE, : shape.own] = 1 / shape.own
    return learnt


@kernel(nogil=False)
def weigh(learnt: Floats, own: int, weights: Floats) -> None:
    """Fills ``weights`` with the share of time that hangs on each learnt figure."""
    width = learnt.shape[1]
    chance = learnt[FACTS, CHANCE]
    for a in range(own):
        weights[FACTS, SPEED, a] = chance[a] if learnt[FACTS, SPEED, a] > 0.0 else 0.0
    for held in range(own, width):
        ending = 0.0
        for b in range(width):
            ending += learnt[MOVES, held, b]
        if chance[held] < UNLIKELY or ending == 0.0:
            continue
        weights[FACTS, SPEED, held] = chance[held] if learnt[FACTS, SPEED, held] > 0.0 else 0.0
        onsets = 0.0
        for a in range(width):
            weights[MOVES, held, a] = chance[held] * learnt[MOVES, held, a] / ending
            weights[LANDING, held, a] = 0.1 * chance[held] * learnt[LANDING, held, a]
            weights[WHILE_HELD, a, held] = learnt[FACTS, NEAR_CHANCE, a] * learnt[WHILE_HELD, a, held]
            onsets += weights[WHILE_HELD, a, held] + chance[a] * learnt[MOVES, a, held]
        share = chance[held] / (onsets + 1e-300)
        for a in range(width):
            weights[WHILE_HELD, a, held] *= share
            if a < own:
                weights[MOVES, a, held] = share * chance[a] * learnt[MOVES, a, held]


def distance(old: Floats, new: Floats, own: int) -> float:
    """The relative changes in what a side has learnt, each times its weight."""
    weights = np.zeros(new.shape)
    weigh(new, own, weights)
    return _weighted_change(old, new, own, weights)


@kernel(nogil=False)
def _weighted_change(old: Floats, new: Floats, own: int, weights: Floats) -> float:
    total = 0.0
    for part in range(4):
        for a in range(new.shape[1]):
            for b in range(new.shape[1]):
                if weights[part, a, b] > 0.0:
                    before, after = old[part, a, b], new[part, a, b]
                    total += weights[part, a, b] * abs(after - before) / (after + before)
    for held in range(own, new.shape[1]):  # the weights alone would miss a class that has faded away
        total += max(old[FACTS, CHANCE, held] / 2.0 - new[FACTS, CHANCE, held], 0.0)
    return 2.0 * total
