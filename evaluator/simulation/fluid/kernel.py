"""The event loop: ``LANES`` replications of one line, side by side.

Between events every rate is constant. An event is a buffer running empty or full, a repair, or a
chance of failure. Chances come to each station as a Poisson stream in calendar time, at the rate
of all its machines ageing, and strike with the share that really is ageing. Two designs on the
same streams therefore see their failures at the same moments, however long they run.
"""

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import kernel, subkernel
from evaluator.simulation.draws import exponential, uniform
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid import layout as at
from evaluator.simulation.fluid.controls import book_ends, checkpoint
from evaluator.simulation.fluid.gains import pass_gains_on
from evaluator.simulation.lanes import (
    LANES,
    Vector,
    add_to,
    everywhere,
    first_lane,
    lane_bits,
    larger,
    load,
    reinterpret,
    smaller,
    store,
    where,
)

_SAME_RATE = 1e-13  # 3 × (10 / 3) and 10 are the same rate
# A chance of failure moves a station's counter past this many draws, whatever its repairs used.
_DRAWS_PER_CHANCE = np.uint64(1023)


@kernel()
def advance(
    line: Floats,
    clock: int,
    state: Floats,
    length: float,
    batches: Floats,
    gains: Floats,
    holds: NDArray[np.int64],
    content_gains: Floats,
) -> int:
    """Runs a batch of ``length`` time units for each row of ``batches``, and returns the steps taken.

    ``gains`` is empty where slopes are not wanted.
    """
    n = line.shape[0]
    steps_per_checkpoint = max(4, n // 2)
    steps = 0
    for batch in range(batches.shape[0]):
        for i in range(n):
            for field in range(at.TOTALS, at.FIELDS):
                store(state, i, field, everywhere(0.0))
            store(state, i, at.MARK, load(state, i, at.UP))
        now = everywhere(0.0)
        checkpoint(line, state, now)
        book_ends(line, state, -1.0)

        while lane_bits(now < length):
            for _ in range(steps_per_checkpoint):
                due = _look_forward(line, state, length)
                dt = _look_back(line, clock, state, due - now)
                if gains.size:
                    pass_gains_on(line, state, gains, holds)
                _flow(line, state, dt)
                reached = dt >= due - now
                now = where(reached, due, smaller(now + dt, due))
                store(state, n, at.NOW, now)
                _take_events(line, state, lane_bits(reached & (due < length)))
            steps += steps_per_checkpoint
            checkpoint(line, state, now)

        book_ends(line, state, 1.0)
        for i in range(n):
            add_to(state, i, at.NEXT_EVENT, everywhere(-length))
            add_to(state, i, at.NEXT_CHANCE, everywhere(-length))
            for field in range(at.TOTALS, at.FIELDS):
                store(batches, batch, (field - at.TOTALS) * n + i, load(state, i, field))
        for lane in range(gains.shape[0]):
            for j in range(n - 1):
                content_gains[j] += gains[lane, 0, j] - gains[lane, n - 1, j]
    return steps * LANES


@subkernel(forceinline=True)
def _look_forward(line: Floats, state: Floats, length: float) -> Vector:
    """Finds the rate that supply allows each station, and draws for the next event. Returns its time."""
    n = line.shape[0]
    supply, due, whose = everywhere(np.inf), everywhere(length), everywhere(0.0)
    for i in range(n):
        supply = smaller(supply, load(state, i, at.UP) * line[i, at.SPEED])
        store(state, i, at.SUPPLY, supply)
        if line[i, at.SIZE] > 0:
            supply = where(load(state, i, at.FILL) <= 0.0, supply, np.inf)
        event = load(state, i, at.NEXT_EVENT)
        whose = where(event < due, float(i), whose)
        due = smaller(event, due)
    store(state, n, at.WHOSE, whose)

    last = np.uint64(n)
    for lane in range(LANES):
        station = np.uint32(state[last, at.WHOSE, lane])
        state[last, at.WORD, lane] = state[station, at.COUNTER, lane]
        state[last, at.CHANCE_DRAW, lane] = state[station, at.NEXT_CHANCE, lane]
    word = reinterpret(load(state, n, at.WORD))
    word = where(load(state, n, at.CHANCE_DRAW) <= due, (word | _DRAWS_PER_CHANCE) + 1, word + 3)
    store(state, n, at.WORD, reinterpret(word))
    store(state, n, at.REPAIR_DRAW, exponential(word))
    store(state, n, at.CHANCE_DRAW, exponential(word + 1))
    store(state, n, at.STRIKE_DRAW, uniform(word + 2))
    return due


@subkernel(forceinline=True)
def _look_back(line: Floats, clock: int, state: Floats, dt: Vector) -> Vector:
    """Finds every station's rate. Returns ``dt``, cut short where a buffer runs empty or full first."""
    n = line.shape[0]
    demand, rate_after = everywhere(np.inf), everywhere(0.0)
    for back in range(n):
        i = np.uint64(n - 1 - back)
        up, fill, supply = load(state, i, at.UP), load(state, i, at.FILL), load(state, i, at.SUPPLY)
        if line[i, at.SIZE] > 0:
            demand = where(fill >= 1.0, demand, np.inf)
        else:
            store(state, i, at.FILL, where(supply == demand, fill, where(supply > demand, 1.0, 0.0)))
        demand = smaller(demand, up * line[i, at.SPEED])
        rate = smaller(supply, demand)
        store(state, i, at.RATE, rate)
        # Held alike from both sides, a station stays with the side that came first.
        by_demand = where(demand < supply, 1.0, 0.0)
        store(state, i, at.BY_DEMAND, where(supply == demand, load(state, i, at.BY_DEMAND), by_demand))
        if clock == at.OPERATING:
            up = where(rate > 0.0, up, 0.0)
        elif clock == at.PROPORTIONAL:
            up = rate * line[i, at.PER_SPEED]
        store(state, i, at.AGEING, up)
        if back:
            net = rate - rate_after
            pace = larger(net, rate_after - rate)
            moves = pace > rate * _SAME_RATE
            until = where(moves, where(net > 0.0, 1.0 - fill, fill) * line[i, at.SIZE] / pace, np.inf)
            dt = smaller(until, dt)
            store(state, i, at.NET, where(moves, net, 0.0))
            store(state, i, at.UNTIL, until)
        rate_after = rate
    return dt


@subkernel(forceinline=True)
def _flow(line: Floats, state: Floats, dt: Vector) -> None:
    """Lets ``dt`` pass."""
    n = line.shape[0]
    add_to(state, n - 1, at.OUTPUT, load(state, n - 1, at.RATE) * dt)
    for i in range(n):
        up, aged = load(state, i, at.UP), load(state, i, at.AGEING) * dt
        lost = (up * line[i, at.SPEED] - load(state, i, at.RATE)) * dt
        add_to(state, i, at.UP_TIME, up * dt)
        add_to(state, i, at.AGED, aged)
        add_to(state, i, at.STARVED, where(load(state, i, at.BY_DEMAND) > 0.0, 0.0, lost))
        if line[i, at.SERVERS] > 1:
            down = line[i, at.SERVERS] - up
            expected = (down - 1.0) * dt * line[i, at.REPAIR_RATE] - aged * line[i, at.FAILURE_RATE]
            add_to(state, i, at.BY_DOWN, 0.0 - down * expected)

        fill, net = load(state, i, at.FILL), load(state, i, at.NET)
        end = smaller(larger(fill + net * dt * line[i, at.PER_SIZE], 0.0), 1.0)
        end = where(load(state, i, at.UNTIL) <= dt, where(net > 0.0, 1.0, 0.0), end)
        store(state, i, at.FILL, end)
        both = fill + end
        add_to(state, i, at.CONTENT, both * (dt * 0.5))
        add_to(state, i, at.EMPTY, where(both <= 0.0, dt, 0.0))
        add_to(state, i, at.FULL, where(both >= 2.0, dt, 0.0))


@subkernel(forceinline=True)
def _take_events(line: Floats, state: Floats, lanes: int) -> None:
    """In arithmetic rather than branches, which a processor could not predict here."""
    last = np.uint64(line.shape[0])
    while lanes:
        lane = first_lane(lanes)
        lanes &= lanes - 1
        i, now = np.uint32(state[last, at.WHOSE, lane]), state[last, at.NOW, lane]
        servers, chance = line[i, at.SERVERS], state[i, at.NEXT_CHANCE, lane]
        is_chance = np.int64(chance <= now)
        strikes = np.int64(state[last, at.STRIKE_DRAW, lane] * servers < state[i, at.AGEING, lane])
        up = state[i, at.UP, lane] + (1 - is_chance - (is_chance & strikes))
        chance += is_chance * state[last, at.CHANCE_DRAW, lane] / (servers * line[i, at.FAILURE_RATE])
        # Repairs have no memory, so any event of a station may draw its next one afresh.
        repair = now + state[last, at.REPAIR_DRAW, lane] / ((servers - up) * line[i, at.REPAIR_RATE])
        state[i, at.UP, lane] = up
        state[i, at.NEXT_CHANCE, lane] = chance
        state[i, at.NEXT_EVENT, lane] = min(chance, repair)
        state[i, at.COUNTER, lane] = state[last, at.WORD, lane]
