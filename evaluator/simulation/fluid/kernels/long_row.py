"""The event loop for a long open row: one replication, at a cost for each event that the length hardly moves.

An event reaches upstream only through full buffers, and downstream only through empty ones. Just that
stretch is brought up to date and given new rates, so each row of the state has a time of its own.

The next event comes from a tournament: a binary tree whose leaves are the rows, and in which each node has
the earlier of its two children. An entry is the bits of a time, with the row in place of the last few.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import kernel, subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid.kernels import events
from evaluator.simulation.fluid.kernels import layout as at
from evaluator.simulation.fluid.kernels.controls import checkpoint
from evaluator.simulation.fluid.kernels.gains import pass_gains_along_row
from evaluator.simulation.fluid.kernels.layout import Index, Indices, Stops
from evaluator.simulation.fluid.kernels.rates import find_row_rates, pass_supply, set_net_rate
from evaluator.simulation.fluid.kernels.totals import begin_batch, end_batch, flow
from evaluator.simulation.lanes import add_to, lane_bits, larger, load, reinterpret, smaller, store, where

_ONE = np.uint64(1)
_signed: Any = np.int64
_STEPS_PER_CHECKPOINT = 2  # for each station


def new_tournament(rows: int) -> Indices:
    return np.full(2 << (rows - 1).bit_length(), 2**64 - 1, np.uint64)


@kernel(_nrt=False)  # as in all_stations.py
def advance_long_row(
    line: Floats,
    tournament: Indices,
    stops: Stops,
    clock: int,
    state: Floats,
    length: float,
    batches: Floats,
    gains: Floats,
    holds: NDArray[np.int64],
    content_gains: Floats,
) -> int:
    """As ``advance``. ``state`` and ``batches`` have no lanes; ``stops`` and ``gains`` have one."""
    n, row_bits = line.shape[0], Index(tournament.size // 2 - 1)
    one_lane = state.reshape((n + 1, state.shape[1], 1))
    steps = 0
    for batch in range(batches.shape[0]):
        events.schedule_all(line, stops, one_lane)
        begin_batch(line, None, stops, state)
        for i in range(n):
            store(state, i, at.SINCE, 0.0)
        now, first, end = 0.0, 0, n
        while now < length:
            for _ in range(_STEPS_PER_CHECKPOINT * n):
                _set_rates(line, clock, state, first, end, gains, holds)
                _enter(line, state, max(first - 1, 0), end, tournament)
                i = _signed(tournament[1] & row_bits)
                now = smaller(larger(_next_time(line, state, i), now), length)
                if now >= length:
                    break
                _take(line, stops, state, one_lane, i, now)
                first, end = _reach(line, stops, state, i, now)
                steps += 1
            for i in range(n):
                _catch_up(line, stops, state, i, now)
            checkpoint(line, None, stops, state, now)
        end_batch(line, stops, state, length, batches, batch, gains, content_gains)
    return steps


@subkernel(forceinline=True)
def _set_rates(
    line: Floats, clock: int, state: Floats, first: int, end: int, gains: Floats, holds: NDArray[np.int64]
) -> None:
    supply = np.inf
    if first:
        supply = where(load(state, first - 1, at.FILL) <= 0.0, load(state, first - 1, at.RATE), supply)
    for i in range(first, end):
        supply = pass_supply(line, state, Index(i), supply)
    find_row_rates(line, clock, state, first, end, 0.0)
    if first:
        inflow, outflow = load(state, first - 1, at.RATE), load(state, first, at.RATE)
        set_net_rate(line, state, Index(first - 1), inflow, outflow)
    if gains.size:
        pass_gains_along_row(line, state, first, end, gains, holds)


@subkernel(forceinline=True)
def _enter(line: Floats, state: Floats, first: int, end: int, tournament: Indices) -> None:
    """Renews the entries of these rows, and the nodes above them."""
    leaves = Index(tournament.size // 2)
    for i in range(first, end):
        time = reinterpret(larger(_next_time(line, state, i), 0.0))
        tournament[leaves + Index(i)] = time & ~(leaves - _ONE) | Index(i)
    low, high = leaves + Index(first), leaves + Index(end - 1)
    while high - low > _ONE:
        low, high = low >> _ONE, high >> _ONE
        for node in range(low, high + _ONE):
            tournament[node] = min(tournament[node + node], tournament[node + node + _ONE])
    while low > _ONE:
        low, high = low >> _ONE, high >> _ONE
        tournament[low] = min(tournament[low + low], tournament[low + low + _ONE])
        tournament[high] = min(tournament[high + high], tournament[high + high + _ONE])


@subkernel(forceinline=True)
def _next_time(line: Floats, state: Floats, i: int) -> float:
    until = smaller(events.until_worn(line, state, i), load(state, i, at.UNTIL))
    time: float = smaller(load(state, i, at.SINCE) + until, load(state, i, at.NEXT_EVENT))
    return time


@subkernel(forceinline=True)
def _take(line: Floats, stops: Stops, state: Floats, one_lane: Floats, i: int, now: float) -> None:
    """The event of row i: its buffer runs empty or full, or something happens to its machines."""
    reached = load(state, i, at.SINCE) + load(state, i, at.UNTIL) <= now
    if reached:
        store(state, i, at.UNTIL, 0.0)  # whatever the rounding
    _catch_up(line, stops, state, i, now)
    if reached:
        return
    n, due = line.shape[0], lane_bits(load(state, i, at.NEXT_EVENT) <= now)
    store(state, n, at.WHOSE, i)
    store(state, n, at.NOW, now)
    events.draw(state, load(state, i, at.COUNTER), load(state, i, at.NEXT_CHANCE) <= now)
    events.take_real(line, stops, one_lane, due, 1 - due)


@subkernel(forceinline=True)
def _reach(line: Floats, stops: Stops, state: Floats, i: int, now: float) -> tuple[int, int]:
    """The stations whose rates can depend on station i. Brings them and the row before up to date."""
    first, last = i, i
    while first:
        _catch_up(line, stops, state, first - 1, now)
        if (1.0 - load(state, first - 1, at.FILL)) * line[Index(first - 1), at.SIZE] > 0.0:
            break
        first -= 1
    while last < line.shape[0] - 1 and load(state, last, at.FILL) * line[Index(last), at.SIZE] <= 0.0:
        last += 1
        _catch_up(line, stops, state, last, now)
    return first, last + 1


@subkernel(forceinline=True)
def _catch_up(line: Floats, stops: Stops, state: Floats, i: int, now: float) -> None:
    dt = now - load(state, i, at.SINCE)
    flow(line, None, stops, state, Index(i), dt)
    store(state, i, at.SINCE, now)
    add_to(state, i, at.UNTIL, -dt)
    add_to(state, i, at.AGE, load(state, i, at.PACE) * dt)
