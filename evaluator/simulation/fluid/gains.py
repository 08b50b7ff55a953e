"""The slopes of throughput in all buffers, from one run (infinitesimal perturbation analysis).

``gains[lane, i, j]`` is the derivative of station i's output so far by the size of buffer j. A held
station follows the neighbour that holds it, one buffer size ahead where that buffer is full. The
effect on the failure clocks is ignored.
"""

import numpy as np
from numpy.typing import NDArray

from evaluator.compiling import subkernel
from evaluator.simulation.engine import Floats
from evaluator.simulation.fluid import layout as at
from evaluator.simulation.lanes import first_lane, lane_bits, load


@subkernel(forceinline=True)
def pass_gains_on(line: Floats, state: Floats, gains: Floats, holds: NDArray[np.int64]) -> None:
    """``holds`` has the lanes in which each station followed its neighbour already."""
    n = line.shape[0]
    for by_demand in range(2):
        changed = 0
        for k in range(1, n):
            i = np.uint64(n - 1 - k if by_demand else k)
            neighbour = np.uint64(n - k if by_demand else k - 1)
            slowed = load(state, i, at.RATE) < load(state, i, at.UP) * line[i, at.SPEED]
            held = lane_bits(slowed & (load(state, i, at.BY_DEMAND) == float(by_demand)))
            changed = held & (changed | ~holds[by_demand, i])
            holds[by_demand, i] = held
            left = changed
            while left:
                lane = first_lane(left)
                left &= left - 1
                for j in range(n - 1):
                    gains[lane, i, j] = gains[lane, neighbour, j]
                gains[lane, i, i] += by_demand
