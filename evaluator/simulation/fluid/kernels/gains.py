"""The slopes of throughput in all buffers, from one run (infinitesimal perturbation analysis).

``gains[lane, i, j]`` is the derivative of station i's output so far by the size of buffer j, or where j is
a way back, by its loop's pallets. A held station follows the neighbour that holds it: one buffer size ahead
where that buffer is full. An added pallet is one more on the way back, and one free place fewer. The effect
on the failure clocks is ignored.

``holds`` has the lanes in which each station, or each buffer's source or target, followed already.
"""

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid.kernels import layout as at
from evaluator.simulation.fluid.kernels.layout import Index, Indices
from evaluator.simulation.fluid.kernels.rates import last_station
from evaluator.simulation.lanes import first_lane, lane_bits, load

_CHANGED = 2  # the row of ``holds`` with the lanes in which a station's gains changed in this step


@subkernel(forceinline=True)
def pass_gains_along_row(
    line: Floats, state: Floats, first: int, end: int, gains: Floats, holds: NDArray[np.int64]
) -> None:
    for by_demand in range(2):
        changed = 0
        at_an_end = end == line.shape[0] if by_demand else first == 0
        for k in range(1 if at_an_end else 0, end - first):
            i = Index(end - 1 - k if by_demand else first + k)
            neighbour = Index(end - k if by_demand else first + k - 1)
            slowed = load(state, i, at.RATE) < load(state, i, at.UP) * line[i, at.SPEED]
            held = lane_bits(slowed & (load(state, i, at.HOLDER) == float(by_demand)))
            changed = held & (changed | ~holds[by_demand, i])
            holds[by_demand, i] = held
            _follow(gains, changed, i, neighbour, i, float(by_demand))


@subkernel(forceinline=True)
def pass_gains_through_network(
    line: Floats, links: Indices, state: Floats, passes: int, gains: Floats, holds: NDArray[np.int64]
) -> None:
    """In the order in which the rates were found, so that a holder's own gains are right by then."""
    n, last = line.shape[0], last_station(line)
    for i in range(n):
        holds[_CHANGED, i] = 0
    for _ in range(passes):
        for i in range(last):
            _pass_across(line, links, state, Index(i), at.TARGET, 0.0, gains, holds)
        for back in range(last):
            _pass_across(line, links, state, Index(last - 1 - back), at.SOURCE, 1.0, gains, holds)
        for i in range(last + 1, n):
            _pass_across(line, links, state, Index(i), at.TARGET, 1.0, gains, holds)
            _pass_across(line, links, state, Index(i), at.SOURCE, -1.0, gains, holds)


@subkernel(forceinline=True)
def _pass_across(
    line: Floats, links: Indices, state: Floats, i: Index, end: int, lead: float, gains: Floats,
    holds: NDArray[np.int64],
) -> None:  # fmt: skip
    """To the station at one end of buffer i, where the buffer holds it."""
    station, neighbour = links[i, end], links[i, 1 - end]
    holder = 1.0 + i if end == at.TARGET else -1.0 - i
    below_limit = load(state, station, at.RATE) < line[station, at.LIMIT]
    held = lane_bits(below_limit & (load(state, station, at.HOLDER) == holder))
    changed = held & (holds[_CHANGED, neighbour] | ~holds[end, i])
    holds[end, i] = held
    holds[_CHANGED, station] |= changed
    _follow(gains, changed, station, neighbour, i, lead)


@subkernel(inline="always")
def _follow(gains: Floats, lanes: int, station: Index, neighbour: Index, buffer: Index, lead: float) -> None:
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        for j in range(gains.shape[2]):
            gains[lane, station, j] = gains[lane, neighbour, j]
        gains[lane, station, buffer] += lead
