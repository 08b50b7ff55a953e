"""How fast each station runs: at the least of its capacity, the rate of each feeder whose buffer is empty,
and the rate after each full buffer."""

import numpy as np

from evaluator.compiling import subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid.kernels import layout as at
from evaluator.simulation.fluid.kernels.layout import Index, Indices
from evaluator.simulation.lanes import Vector, in_lanes_of, lane_bits, larger, load, smaller, store, where

_SAME_RATE = 1e-13  # 3 × (10 / 3) and 10 are the same rate


@subkernel(forceinline=True)
def look_forward(line: Floats, links: Indices | None, state: Floats, length: float) -> Vector:
    """Finds whose event is next, and returns its time. In a row it also finds what supply allows."""
    n = line.shape[0]
    supply, due, whose = in_lanes_of(state, np.inf), in_lanes_of(state, length), in_lanes_of(state, 0.0)
    for i in range(n):
        if links is None:
            supply = pass_supply(line, state, Index(i), supply)
        if links is not None:
            capacity = load(state, i, at.UP) * line[i, at.SPEED]
            store(state, i, at.RATE, smaller(capacity, line[i, at.LIMIT]))
            store(state, i, at.HOLDER, where(capacity > line[i, at.LIMIT], line[i, at.LIMIT_HOLDER], 0.0))
        event = load(state, i, at.NEXT_EVENT)
        whose = where(event < due, float(i), whose)
        due = smaller(event, due)
    store(state, n, at.WHOSE, whose)
    return due


@subkernel(inline="always")
def pass_supply(line: Floats, state: Floats, i: Index, supply: Vector) -> Vector:
    """From what can reach station i of a row, to what can reach the next."""
    supply = smaller(supply, load(state, i, at.UP) * line[i, at.SPEED])
    store(state, i, at.SUPPLY, supply)
    if line[i, at.SIZE] > 0:
        supply = where(load(state, i, at.FILL) <= 0.0, supply, np.inf)
    return supply


@subkernel(forceinline=True)
def find_row_rates(line: Floats, clock: int, state: Floats, first: int, end: int, dt: Vector) -> Vector:
    """One pass back over a stretch of stations, outside which the rates are known.

    Returns ``dt``, cut short where a buffer runs empty or full first.
    """
    n = line.shape[0]
    rate_after = load(state, end, at.RATE)
    demand = rate_after if end < n else in_lanes_of(state, np.inf)
    for back in range(end - first):
        i = Index(end - 1 - back)
        fill, supply = load(state, i, at.FILL), load(state, i, at.SUPPLY)
        if line[i, at.SIZE] > 0:
            demand = where(fill >= 1.0, demand, np.inf)
        else:
            store(state, i, at.FILL, where(supply == demand, fill, where(supply > demand, 1.0, 0.0)))
        demand = smaller(demand, load(state, i, at.UP) * line[i, at.SPEED])
        rate = smaller(supply, demand)
        store(state, i, at.RATE, rate)
        # Held alike from both sides, a station stays with the side that came first.
        by_demand = where(demand < supply, 1.0, 0.0)
        store(state, i, at.HOLDER, where(supply == demand, load(state, i, at.HOLDER), by_demand))
        _set_ageing(line, clock, state, i, rate)
        if end - back < n:
            dt = smaller(set_net_rate(line, state, i, rate, rate_after), dt)
        rate_after = rate
    return dt


@subkernel(forceinline=True)
def find_network_rates(
    line: Floats, links: Indices, clock: int, state: Floats, dt: Vector
) -> tuple[Vector, int]:
    """One pass each way settles a tree. It is repeated while a way back slows a station, which ends
    because rates only fall. Returns ``dt`` as for a row, and the number of passes."""
    n, last = line.shape[0], last_station(line)
    passes, slowed = 0, 1
    while slowed:
        for row in range(last):
            _starve(line, links, state, Index(row))
        for back in range(last):
            _block(line, links, state, Index(last - 1 - back))
        passes, slowed = passes + 1, 0
        for row in range(last + 1, n):
            slowed |= _starve(line, links, state, Index(row)) | _block(line, links, state, Index(row))

    for row in range(n):
        i = Index(row)
        source, target = links[i, at.SOURCE], links[i, at.TARGET]
        _set_ageing(line, clock, state, i, load(state, i, at.RATE))
        if line[i, at.SIZE] > 0:
            rates = load(state, source, at.RATE), load(state, target, at.RATE)
            dt = smaller(set_net_rate(line, state, i, rates[0], rates[1]), dt)
        else:
            fill = where(load(state, target, at.HOLDER) == row + 1.0, 0.0, load(state, i, at.FILL))
            store(state, i, at.FILL, where(load(state, source, at.HOLDER) == -1.0 - row, 1.0, fill))
    return dt, passes


@subkernel(forceinline=True)
def last_station(line: Floats) -> int:
    last: int = line.shape[0] - 1
    while not line[last, at.SERVERS]:
        last -= 1
    return last


@subkernel(forceinline=True)
def _starve(line: Floats, links: Indices, state: Floats, i: Index) -> int:
    empty = load(state, i, at.FILL) <= (0.0 if line[i, at.SIZE] > 0 else 1.0)
    return _hold(state, empty, links[i, at.TARGET], links[i, at.SOURCE], 1.0 + i)


@subkernel(forceinline=True)
def _block(line: Floats, links: Indices, state: Floats, i: Index) -> int:
    full = load(state, i, at.FILL) >= (1.0 if line[i, at.SIZE] > 0 else 0.0)
    return _hold(state, full, links[i, at.SOURCE], links[i, at.TARGET], -1.0 - i)


@subkernel(forceinline=True)
def _hold(state: Floats, joined: Vector, station: Index, neighbour: Index, holder: Vector) -> int:
    """Returns the lanes in which the neighbour slows the station."""
    own, theirs = load(state, station, at.RATE), load(state, neighbour, at.RATE)
    slows = joined & (theirs < own)
    store(state, station, at.RATE, where(slows, theirs, own))
    store(state, station, at.HOLDER, where(slows, holder, load(state, station, at.HOLDER)))
    lanes: int = lane_bits(slows)
    return lanes


@subkernel(inline="always")
def _set_ageing(line: Floats, clock: int, state: Floats, i: Index, rate: Vector) -> None:
    """As a number of machines."""
    ageing = load(state, i, at.UP)
    if clock == at.OPERATING:
        ageing = where(rate > 0.0, ageing, 0.0)
    elif clock == at.PROPORTIONAL:
        ageing = rate * line[i, at.PER_SPEED]
    store(state, i, at.AGEING, ageing)


@subkernel(inline="always")
def set_net_rate(line: Floats, state: Floats, i: Index, inflow: Vector, outflow: Vector) -> Vector:
    """Returns how long the buffer takes to run empty or full."""
    net, fill = inflow - outflow, load(state, i, at.FILL)
    pace = larger(net, outflow - inflow)
    moves = pace > inflow * _SAME_RATE
    until = where(moves, where(net > 0.0, 1.0 - fill, fill) * line[i, at.SIZE] / pace, np.inf)
    store(state, i, at.NET, where(moves, net, 0.0))
    store(state, i, at.UNTIL, until)
    return until
