"""One buffer: the slabs of its inside, closed off by a Markov chain on its two boundaries."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import kernel
from evaluator.decomposition.buffer.dense import Floats, add_product, invert_chain, set_product, zeros
from evaluator.decomposition.buffer.slabs import NEGLIGIBLE, stack, unstack

EXACT = 15
"""Doublings that leave an error under 1e-10: with k of them it is at most 0.11 / 4**k."""


class Boundary(NamedTuple):
    """What the phase does while the buffer is empty, or while it is full."""

    rates: Floats
    jumps: Floats
    """Row i: where phase i goes at once on meeting the boundary. A phase that can rest there has a 1 on
    the diagonal, and every jump ends in such a phase. Rows of phases that move away are ignored."""


class SteadyState(NamedTuple):
    """Probabilities by phase, which sum to 1 over ``empty``, ``inside`` and ``full``."""

    empty: Floats
    inside: Floats
    full: Floats
    arrivals: Floats
    """How often the level runs into a boundary in each phase, before any jump."""
    mean_content: float


def solve_buffer(
    net: Floats,
    rates: Floats,
    size: float,
    *,
    empty: Boundary | None = None,
    full: Boundary | None = None,
    doublings: int = EXACT,
) -> SteadyState:
    """The level rises at ``net[i]`` in phase i, and the phase goes from i to j at ``rates[i, j]``.

    Diagonals of rates are ignored. By default a boundary changes nothing. A size of 0 is the limit of
    small ones. More ``doublings`` are taken where the level moves very little during some phase.
    """
    n, size = len(net), float(size)
    empty, full = empty or Boundary(rates, np.eye(n)), full or Boundary(rates, np.eye(n))
    order, pace, dwell = np.empty(n, np.int64), np.empty(n), np.empty((n, n + 1))
    rising, moving, stiffness, upside_down = _sort_phases(net, rates, order, pace, dwell)
    if upside_down:
        empty, full = full, empty
    # k doublings let up to exp(-2 * 4**k / changes) through where nothing should pass, and what has
    # passed stays for about `changes` changes of phase.
    changes = stiffness * size
    enough = changes * (math.log1p(changes) + doublings * math.log(4)) / 2
    doublings = max(doublings, math.ceil(math.log(1 + enough, 4)))
    height = size / 2**doublings
    # One block, which the allocator keeps for the next call; several would be paged in afresh each time.
    block, split = np.empty(moving * (moving + doublings * (moving + rising))), (doublings + 1) * moving**2
    scatter = block[:split].reshape(doublings + 1, moving, moving)
    middle = block[split:].reshape(doublings, moving, rising)
    stack(pace, rising, height, dwell, scatter, middle)

    found, entries, times = np.zeros((4, n)), np.zeros((2, moving)), np.zeros((2, n))
    _close(order, rising, scatter[-1], *empty, *full, found, entries)
    unstack(scatter, middle, dwell, height, entries, times)
    content = _normalise(order, times, size, found)
    if upside_down:
        return SteadyState(found[2], found[1], found[0], found[3], size - content)
    return SteadyState(found[0], found[1], found[2], found[3], content)


@kernel(nogil=False, fastmath={"reassoc"})
def _sort_phases(
    net: Floats, rates: Floats, order: NDArray[np.int64], pace: Floats, inner: Floats
) -> tuple[int, int, float, bool]:
    """Rising, falling, still. Returns how many rise and move, and the most changes of phase per place.

    The work grows with the rising phases, so where they are more the buffer is turned upside down.
    """
    n, placed, rising, moving, stiffness, surplus = len(net), 0, 0, 0, 0.0, 0
    for i in range(n):
        surplus += (net[i] > 0.0) - (net[i] < 0.0)
    up = -1 if surplus > 0 else 1
    for sign in (up, -up, 0):
        rising, moving = moving, placed
        for i in range(n):
            if (net[i] > 0.0) - (net[i] < 0.0) == sign:
                order[placed], pace[placed] = i, abs(net[i])
                placed += 1
    for i in range(n):
        leaving, source = 0.0, rates[order[i]]
        for j in range(n):
            inner[i, j] = rate = source[np.uint64(order[j])] if i != j else 0.0
            leaving += rate
        if i < moving and leaving > stiffness * pace[i]:
            stiffness = leaving / pace[i]
    return rising, moving, stiffness, up < 0


@kernel()
def _close(
    order: NDArray[np.int64],
    rising: int,
    scatter: Floats,
    empty_rates: Floats,
    empty_jumps: Floats,
    full_rates: Floats,
    full_jumps: Floats,
    found: Floats,
    entries: Floats,
) -> None:
    """Solves the chain that is seen only while the level rests at a boundary.

    Up to one factor, fills the empty, full and arrival rows of ``found``, and the flows into the stack.
    """
    n, moving = len(order), len(scatter)
    phase_of, resting, at_empty = np.empty(2 * n, np.int64), np.int64(0), np.int64(0)
    for bottom in (True, False):
        at_empty, jumps = resting, empty_jumps if bottom else full_jumps
        for i in range(n):
            leaves = i < rising if bottom else rising <= i < moving
            if not leaves and jumps[order[i], order[i]] == 1.0:
                phase_of[resting] = order[i]
                resting += 1

    # From rest, the phase moves. Those that leave come back to a boundary, and all then settle at one.
    moves, settle = np.empty((resting, n)), np.empty((n, resting))
    for a in range(resting):
        rates, jumps = (empty_rates, empty_jumps) if a < at_empty else (full_rates, full_jumps)
        origin = phase_of[a]
        for i in range(n):
            phase = np.uint64(order[i])
            moves[a, i], settle[i, a] = rates[origin, phase], jumps[phase, origin]
    arrive, chain = np.empty((resting, moving)), zeros(resting, resting + 1)
    empty, full, either = (np.int64(0), at_empty), (at_empty, resting), (0, resting)
    up, down, both, still = (np.int64(0), rising), (rising, moving), (0, moving), (moving, n)
    for here, away, back in ((empty, up, down), (full, down, up)):
        set_product((arrive, here, both), (moves, here, away), (scatter, away, both))
        set_product((chain, here, here), (moves, here, back), (settle, back, here))
        add_product((chain, here, here), (moves, here, still), (settle, still, here))
    add_product((chain, either, empty), (arrive, either, down), (settle, down, empty))
    add_product((chain, either, full), (arrive, either, up), (settle, up, full))
    for a in range(resting):
        for b in range(resting):
            if chain[a, b] < 0.0:
                chain[a, b] = 0.0
        # The time spent in each state before so rare an end is the steady state, transient states or not.
        chain[a, resting] = NEGLIGIBLE
    invert_chain(chain)
    for a in range(resting):
        share = 0.0
        for b in range(resting):
            share += chain[b, a] * NEGLIGIBLE
        found[0 if a < at_empty else 2, phase_of[a]] = share
        for i in range(moving):
            entries[0, i] += share * moves[a, i] if (i < rising) == (a < at_empty) else 0.0
            found[3, order[i]] += share * arrive[a, i]


@kernel(nogil=False)
def _normalise(order: NDArray[np.int64], times: Floats, size: float, found: Floats) -> float:
    """Fills the inside row of ``found``, scales all to probabilities, and returns the mean content."""
    n, total, content = len(order), 0.0, 0.0
    for i in range(n):
        found[1, order[i]] = times[0, i]
        total += found[0, i] + times[0, i] + found[2, i]
        content += times[1, i] + size * found[2, i]
    for row in range(4):
        for i in range(n):
            found[row, i] = found[row, i] / total if found[row, i] > 0.0 else 0.0
    return content / total
