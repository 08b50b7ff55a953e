"""One buffer between an arrival side and a departure side."""

from typing import NamedTuple

import numpy as np

from evaluator.compiling import kernel, subkernel
from evaluator.decomposition.side import (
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
from evaluator.fluid import Boundary, Floats, solve_buffer
from evaluator.line import CLOCKS

_OPERATING, _PROPORTIONAL = CLOCKS.index("operating"), CLOCKS.index("proportional")


class Settings(NamedTuple):
    clock: int
    """Its place in CLOCKS."""
    tie: float
    """Speeds that differ by less than this share of themselves are equal."""
    doublings: int


class View(NamedTuple):
    """A solved subsystem from one side. Arrays are [state across the buffer, state of this side]."""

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
    doublings: int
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
    na, nd = len(arrival.capacity), len(departure.capacity)
    a_speed, d_speed = arrival_learnt[FACTS, SPEED, :na], departure_learnt[FACTS, SPEED, :nd]
    a_live, a_excess, a_moves, a_held, a_jumps = _describe(*arrival, arrival_learnt, d_speed, *settings[:2])
    d_live, d_excess, d_moves, d_held, d_jumps = _describe(
        *departure, departure_learnt, a_speed, *settings[:2]
    )
    n = len(a_live) * len(d_live)
    net, joint = np.empty(n), np.zeros((5, n, n))
    _join(a_live, d_live, len(d_live), 1, a_moves, a_held, a_jumps, joint[0], joint[1], joint[3], joint[4])
    _join(d_live, a_live, 1, len(d_live), d_moves, d_held, d_jumps, joint[0], joint[3], joint[1], joint[2])
    _net_rates(a_live, d_live, d_excess, net)
    empty, full = Boundary(joint[1], joint[2]), Boundary(joint[3], joint[4])
    state = solve_buffer(net, joint[0], size, empty=empty, full=full, doublings=settings.doublings)

    a, d = np.zeros((3, nd, na)), np.zeros((3, na, nd))
    throughput = _spread(a_live, d_live, a_speed, d_speed, net, *state[:4], a, d)
    return Solution(
        throughput,
        state.mean_content,
        state.doublings,
        View(a[0], a[1], a[2], a_excess, a_moves, a_held, a_speed),
        View(d[0], d[1], d[2], d_excess, d_moves, d_held, d_speed),
    )


@subkernel()
def _ageing(clock: int, rate: float, capacity: float) -> float:
    if clock == _OPERATING:
        return 1.0 if rate > 0.0 else 0.0
    return rate / capacity if clock == _PROPORTIONAL and rate < capacity else 1.0


@kernel()
def _describe(
    own: int,
    capacity: Floats,
    idle: Floats,
    busy: Floats,
    rests_as: Indices,
    near_class: Indices,
    outer_class: Indices,
    learnt: Floats,
    far_speed: Floats,
    clock: int,
    tie: float,
) -> tuple[Indices, Floats, Floats, Floats, Floats]:
    """A side's likely states, excess speeds, free rates, and rates and jumps when each far state holds it."""
    n, far = len(capacity), len(far_speed)
    speed = learnt[FACTS, SPEED]
    live, count = np.empty(n, np.int64), 0
    excess, moves = np.zeros((far, n)), np.zeros((n, n))
    held, jumps = np.zeros((far, n, n)), np.zeros((far, n, n))
    for a in range(n):
        if a < own or learnt[FACTS, CHANCE, a] > UNLIKELY:
            live[count] = a
            count += 1
        for x in range(far):
            if abs(speed[a] - far_speed[x]) > tie * (speed[a] + far_speed[x]):
                excess[x, a] = speed[a] - far_speed[x]
    for a in live[:count]:
        share = _ageing(clock, speed[a], capacity[a])
        for b in live[:count]:
            moves[a, b] = (1.0 - share) * idle[a, b] + share * busy[a, b] + learnt[MOVES, a, b]
        for x in range(far):
            if excess[x, a] < 0.0:
                continue
            if rests_as[a] == a:
                share = _ageing(clock, far_speed[x], capacity[a])
                for b in live[:count]:
                    held[x, a, b] = (1.0 - share) * idle[a, b] + share * busy[a, b]
                    # Only something slower can take a held station over.
                    if b < own or excess[x, b] < 0.0:
                        row = near_class[x]
                        held[x, a, b] += learnt[MOVES, a, b] if row < 0 else learnt[WHILE_HELD, row, b]
            if rests_as[a] >= 0:
                jumps[x, a, rests_as[a]] = 1.0
                continue
            # The last own state is the fastest, so some state can always rest here.
            total = jumps[x, a, rests_as[own - 1]] = 1e-30
            for b in range(own):
                if excess[x, b] >= 0.0:
                    jumps[x, a, rests_as[b]] += learnt[LANDING, a, b]
                    total += learnt[LANDING, a, b]
            for b in range(own):
                jumps[x, a, b] /= total
    return live[:count], excess, moves, held, jumps


@kernel()
def _join(
    live: Indices,
    far_live: Indices,
    stride: int,
    far_stride: int,
    moves: Floats,
    held_moves: Floats,
    jumps: Floats,
    inside: Floats,
    free_boundary: Floats,
    holding_boundary: Floats,
    holding_jumps: Floats,
) -> None:
    """Adds one side's part to the joint rates and jumps."""
    for k in range(len(far_live)):
        x = far_live[k]
        for i in range(len(live)):
            a, row = live[i], k * far_stride + i * stride
            for j in range(len(live)):
                b, column = live[j], k * far_stride + j * stride
                inside[row, column] += moves[a, b]
                free_boundary[row, column] += moves[a, b]
                holding_boundary[row, column] += held_moves[x, a, b]
                holding_jumps[row, column] = jumps[x, a, b]


@kernel()
def _net_rates(a_live: Indices, d_live: Indices, departure_excess: Floats, net: Floats) -> None:
    for phase in range(len(net)):
        net[phase] = -departure_excess[a_live[phase // len(d_live)], d_live[phase % len(d_live)]]


@kernel()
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
    arrival_view: Floats,
    departure_view: Floats,
) -> float:
    """Lays the steady state out by the states of each side, and returns the throughput."""
    throughput = 0.0
    for phase in range(len(net)):
        a, d = a_live[phase // len(d_live)], d_live[phase % len(d_live)]
        arrival_view[0, d, a], arrival_view[1, d, a] = full[phase], inside[phase] + empty[phase]
        departure_view[0, a, d], departure_view[1, a, d] = empty[phase], inside[phase] + full[phase]
        if net[phase] > 0.0:
            arrival_view[2, d, a] = arrivals[phase]
        else:
            departure_view[2, a, d] = arrivals[phase]
        throughput += empty[phase] * a_speed[a] + full[phase] * d_speed[d]
        throughput += inside[phase] * (a_speed[a] + d_speed[d]) / 2.0
    return throughput
