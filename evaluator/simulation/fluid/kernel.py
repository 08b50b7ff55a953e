"""The event loop: ``LANES`` replications of one line, side by side.

Between events every rate is constant. An event is a buffer running empty or full, or one of the
machines' (see events.py).

``links`` is None for an open row, and ``stops`` where every station has one exponential kind at most.
numba then leaves out what serves the general case, so the paper's model pays nothing for it.
"""

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import kernel, subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid import events
from evaluator.simulation.fluid import layout as at
from evaluator.simulation.fluid.controls import book_ends, checkpoint
from evaluator.simulation.fluid.gains import pass_gains_along_row, pass_gains_through_network
from evaluator.simulation.fluid.layout import Indices, Stops
from evaluator.simulation.fluid.rates import find_network_rates, find_row_rates, look_forward
from evaluator.simulation.lanes import (
    LANES,
    Vector,
    add_to,
    everywhere,
    lane_bits,
    larger,
    load,
    smaller,
    store,
    where,
)


@kernel(_nrt=False)  # nothing is allocated, and counting references would double the time of a step
def advance(
    line: Floats,
    links: Indices | None,
    stops: Stops | None,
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
    n, fields = line.shape[0], state.shape[1]
    steps_per_checkpoint = max(4, n // 2)
    steps = 0
    for batch in range(batches.shape[0]):
        for i in range(n):
            for field in range(at.TOTALS, fields):
                store(state, i, field, everywhere(0.0))
            store(state, i, at.MARK, load(state, i, at.UP) if stops is None else everywhere(0.0))
        if stops is not None:
            events.schedule_all(line, stops, state)
        now = everywhere(0.0)
        checkpoint(line, links, stops, state, now)
        book_ends(line, stops, state, -1.0)

        while lane_bits(now < length):
            for _ in range(steps_per_checkpoint):
                due = look_forward(line, links, state, length)
                events.draw_ahead(state, due)
                if links is not None:
                    dt, passes = find_network_rates(line, links, clock, state, due - now)
                    if gains.size:
                        pass_gains_through_network(line, links, state, passes, gains, holds)
                else:
                    dt = find_row_rates(line, clock, state, due - now)
                    if gains.size:
                        pass_gains_along_row(line, state, gains, holds)
                if stops is not None:
                    dt, worn = events.wear(stops, state, dt)
                _flow(line, links, stops, state, dt)
                reached = dt >= due - now
                now = where(reached, due, smaller(now + dt, due))
                store(state, n, at.NOW, now)
                lanes = lane_bits(reached & (due < length))
                if stops is not None:
                    events.take_real(line, stops, state, lanes, worn)
                else:
                    events.take_memoryless(line, state, lanes)
            steps += steps_per_checkpoint
            checkpoint(line, links, stops, state, now)

        book_ends(line, stops, state, 1.0)
        for i in range(n):
            add_to(state, i, at.NEXT_EVENT, everywhere(-length))
            add_to(state, i, at.NEXT_CHANCE, everywhere(-length))
            for field in range(at.TOTALS, fields):
                store(batches, batch, (field - at.TOTALS) * n + i, load(state, i, field))
            if line[i, at.WIP_WEIGHT]:
                for lane in range(gains.shape[0]):
                    for j in range(n):
                        content_gains[j] += gains[lane, i, j] * line[i, at.WIP_WEIGHT]
        if stops is not None:
            events.turn_back(stops, length)
    return steps * LANES


@subkernel(forceinline=True)
def _flow(line: Floats, links: Indices | None, stops: Stops | None, state: Floats, dt: Vector) -> None:
    """Lets ``dt`` pass."""
    for i in range(line.shape[0]):
        up, rate, aged = load(state, i, at.UP), load(state, i, at.RATE), load(state, i, at.AGEING) * dt
        add_to(state, i, at.OUTPUT, rate * dt)
        add_to(state, i, at.UP_TIME, up * dt)
        add_to(state, i, at.AGED, aged)
        if links is not None:
            fed = links[i, at.TARGET]
            lost = (load(state, fed, at.UP) * line[fed, at.SPEED] - load(state, fed, at.RATE)) * dt
            add_to(state, i, at.STARVING, where(load(state, fed, at.HOLDER) == i + 1.0, lost, 0.0))
        elif i:
            lost = (up * line[i, at.SPEED] - rate) * dt
            add_to(state, i - 1, at.STARVING, where(load(state, i, at.HOLDER) > 0.0, 0.0, lost))
        if stops is None and line[i, at.SERVERS] > 1:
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
