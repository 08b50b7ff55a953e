"""The usual event loop: ``LANES`` replications side by side, each step of which looks at every station.

Between events every rate is constant. An event is a buffer running empty or full, or one of the
machines' (see events.py).

``links`` is None for an open row, and ``stops`` where every station has one exponential kind at most.
numba then leaves out what serves the general case, so the paper's model pays nothing for it.

Each function that LLVM inlines is compiled on its own first. numba inlines the small ones, which is quicker.
"""

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import kernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid.kernels import events
from evaluator.simulation.fluid.kernels import layout as at
from evaluator.simulation.fluid.kernels.controls import checkpoint
from evaluator.simulation.fluid.kernels.gains import pass_gains_along_row, pass_gains_through_network
from evaluator.simulation.fluid.kernels.layout import Index, Indices, Stops
from evaluator.simulation.fluid.kernels.rates import find_network_rates, find_row_rates, look_forward
from evaluator.simulation.fluid.kernels.totals import begin_batch, end_batch, flow
from evaluator.simulation.lanes import (
    LANES,
    in_lanes_of,
    lane_bits,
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
    n = line.shape[0]
    steps_per_checkpoint = n // 2 if n > 8 else 4
    steps = 0
    for batch in range(batches.shape[0]):
        if stops is not None:
            events.schedule_all(line, stops, state)
        begin_batch(line, links, stops, state)
        now = in_lanes_of(state, 0.0)
        while lane_bits(now < length):
            for _ in range(steps_per_checkpoint):
                due = look_forward(line, links, state, length)
                events.draw_ahead(state, due)
                if links is not None:
                    dt, passes = find_network_rates(line, links, clock, state, due - now)
                    if gains.size:
                        pass_gains_through_network(line, links, state, passes, gains, holds)
                else:
                    dt = find_row_rates(line, clock, state, 0, n, due - now)
                    if gains.size:
                        pass_gains_along_row(line, state, 0, n, gains, holds)
                if stops is not None:
                    dt, worn = events.wear(line, stops, state, dt)
                for i in range(n):
                    flow(line, links, stops, state, Index(i), dt)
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
        end_batch(line, stops, state, length, batches, batch, gains, content_gains)
    return steps * LANES
