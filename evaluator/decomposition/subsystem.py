"""One buffer between an arrival side and a departure side."""

from typing import NamedTuple

import numpy as np

from evaluator.compiling import kernel, subkernel
from evaluator.decomposition.buffer import Boundary, Floats, solve_buffer
from evaluator.decomposition.sides.side import (
    CHANCE,
    FACTS,
    LANDING,
    MOVES,
    SPEED,
    UNLIKELY,
    WHILE_HELD,
    Indices,
    Shape,
)
from evaluator.line import CLOCKS

_OPERATING, _PROPORTIONAL = CLOCKS.index("operating"), CLOCKS.index("proportional")
_INSIDE, _EMPTY, _FULL = 0, 1, 3  # the joint rates; the jumps at a boundary follow its rates


class Settings(NamedTuple):
    clock: int
    """Its place in CLOCKS."""
    tie: float
    """Speeds that differ by less than this share of themselves are equal."""
    doublings: int


class View(NamedTuple):
    """A solved subsystem from one side. The first four are [state across the buffer, state of this side]."""

    held: Floats
    """The chance of resting at the boundary that holds this side."""
    free: Floats
    """The chance of being anywhere else."""
    arrivals: Floats
    """How often the level runs into that boundary."""
    excess: Floats
    """This side's speed less that of the other, which holds it unless this is negative."""
    moves: Floats
    """The rates of this side's chain, [from, to], away from that boundary."""
    held_moves: Floats
    """Its rates at that boundary, [state across the buffer, from, to]."""
    speed: Floats


class Solution(NamedTuple):
    throughput: float
    mean_content: float
    arrival: View
    departure: View


def solve_subsystem(
    arrival: Shape,
    arrival_learnt: Floats,
    departure: Shape,
    departure_learnt: Floats,
    size: float,
    settings: Settings,
) -> Solution:
    """The phases of the buffer are the pairs of states of its sides, less the unlikely ones."""
    a, d = _blank_view(arrival, arrival_learnt, departure), _blank_view(departure, departure_learnt, arrival)
    a_live, d_live = _live(arrival, arrival_learnt), _live(departure, departure_learnt)
    n = len(a_live) * len(d_live)
    net, joint = np.empty(n), np.zeros((5, n, n))
    _add_side(*arrival[:6], arrival_learnt, a_live, d_live, d.speed, *settings[:2], True, *a[3:6], net, joint)
    _add_side(
        *departure[:6], departure_learnt, d_live, a_live, a.speed, *settings[:2], False, *d[3:6], net, joint
    )
    empty, full = Boundary(joint[_EMPTY], joint[_EMPTY + 1]), Boundary(joint[_FULL], joint[_FULL + 1])
    state = solve_buffer(net, joint[_INSIDE], size, empty=empty, full=full, doublings=settings.doublings)
    throughput = _spread(a_live, d_live, a.speed, d.speed, net, *state[:4], *a[:3], *d[:3])
    return Solution(throughput, state.mean_content, a, d)


def _blank_view(shape: Shape, learnt: Floats, far: Shape) -> View:
    n, across = len(shape.capacity), len(far.capacity)
    pairs, rates = np.zeros((4, across, n)), np.zeros((across + 1, n, n))
    return View(pairs[0], pairs[1], pairs[2], pairs[3], rates[0], rates[1:], learnt[FACTS, SPEED, :n])


def _live(shape: Shape, learnt: Floats) -> Indices:
    likely = learnt[FACTS, CHANCE, : len(shape.capacity)] > UNLIKELY
    likely[: shape.own] = True
    return likely.nonzero()[0]


@subkernel()
def _ageing(clock: int, rate: float, capacity: float) -> float:
    if clock == _OPERATING:
        return 1.0 if rate > 0.0 else 0.0
    return rate / capacity if clock == _PROPORTIONAL and rate < capacity else 1.0


@kernel()
def _add_side(
    own: int,
    capacity: Floats,
    idle: Floats,
    busy: Floats,
    rests_as: Indices,
    near_class: Indices,
    learnt: Floats,
    live: Indices,
    far_live: Indices,
    far_speed: Floats,
    clock: int,
    tie: float,
    arrives: bool,
    excess: Floats,
    moves: Floats,
    held: Floats,
    net: Floats,
    joint: Floats,
) -> None:
    """Fills a side's ``excess``, ``moves`` and ``held`` moves, and adds its part to ``joint`` and ``net``."""
    for a in range(len(capacity)):
        speed = learnt[FACTS, SPEED, a]
        for x in range(len(far_speed)):
            if abs(speed - far_speed[x]) > tie * (speed + far_speed[x]):
                excess[x, a] = speed - far_speed[x]
    for a in live:
        share = _ageing(clock, learnt[FACTS, SPEED, a], capacity[a])
        for b in live:
            moves[a, b] = (1.0 - share) * idle[a, b] + share * busy[a, b] + learnt[MOVES, a, b]

    stride, far_stride = (len(far_live), 1) if arrives else (1, len(live))
    holding, other = (_FULL, _EMPTY) if arrives else (_EMPTY, _FULL)
    for k in range(len(far_live)):
        x, first = far_live[k], k * far_stride
        for i in range(len(live)):
            a, row = live[i], first + i * stride
            net[row] = excess[x, a] if arrives else -excess[x, a]
            for j in range(len(live)):
                joint[_INSIDE, row, first + j * stride] += moves[a, live[j]]
                joint[other, row, first + j * stride] += moves[a, live[j]]
            if excess[x, a] < 0.0:
                continue
            if rests_as[a] == a:
                share = _ageing(clock, far_speed[x], capacity[a])
                part, source = (MOVES, a) if near_class[x] < 0 else (WHILE_HELD, near_class[x])
                for j in range(len(live)):
                    b = live[j]
                    held[x, a, b] = (1.0 - share) * idle[a, b] + share * busy[a, b]
                    if b < own or excess[x, b] < 0.0:  # only something slower can take a held station over
                        held[x, a, b] += learnt[part, source, b]
                    joint[holding, row, first + j * stride] += held[x, a, b]
            # Own states are always live, so they keep their numbers.
            if rests_as[a] >= 0:
                joint[holding + 1, row, first + (i if rests_as[a] == a else rests_as[a]) * stride] = 1.0
                continue
            # The last own state is the fastest, so some state can always rest here.
            total = joint[holding + 1, row, first + rests_as[own - 1] * stride] = 1e-30
            for b in range(own):
                if excess[x, b] >= 0.0:
                    joint[holding + 1, row, first + rests_as[b] * stride] += learnt[LANDING, a, b]
                    total += learnt[LANDING, a, b]
            for b in range(own):
                joint[holding + 1, row, first + b * stride] /= total


@kernel(nogil=False)
def _spread(
    a_live: Indices,
    d_live: Indices,
    a_speed: Floats,
    d_speed: Floats,
    net: Floats,
    empty: Floats,
    inside: Floats,
    full: Floats,
    arrivals: Floats,
    a_held: Floats,
    a_free: Floats,
    a_arrivals: Floats,
    d_held: Floats,
    d_free: Floats,
    d_arrivals: Floats,
) -> float:
    """Lays the steady state out by the states of each side, and returns the throughput."""
    throughput = 0.0
    for phase in range(len(net)):
        a, d = a_live[phase // len(d_live)], d_live[phase % len(d_live)]
        a_held[d, a], a_free[d, a] = full[phase], inside[phase] + empty[phase]
        d_held[a, d], d_free[a, d] = empty[phase], inside[phase] + full[phase]
        if net[phase] > 0.0:
            a_arrivals[d, a] = arrivals[phase]
        else:
            d_arrivals[a, d] = arrivals[phase]
        throughput += empty[phase] * a_speed[a] + full[phase] * d_speed[d]
        throughput += inside[phase] * (a_speed[a] + d_speed[d]) / 2.0
    return throughput
