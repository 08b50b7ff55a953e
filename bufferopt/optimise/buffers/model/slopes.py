"""A measurement with slopes: along the simulated path of a fluid, and from differences for single parts."""

from dataclasses import replace

import numpy as np

from bufferopt.optimise.buffers.model.local_model import scales_and_shifts
from bufferopt.optimise.buffers.problem import BufferProblem, Sizes
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.plans import Plan, together
from evaluator.performance import Performance


def measure_with_slopes(
    estimator: Estimator, problem: BufferProblem, sizes: Sizes, precision: float
) -> Plan[Performance]:
    performance = yield from estimator.measure(problem.design(sizes), precision, slopes=True)
    if sizes and not performance.throughput_slopes:
        performance = yield from _with_differences(estimator, problem, sizes, precision)
    elif not problem.single_parts:
        return performance
    # These are gains from one more place. A loss that falls as one over the width is steeper at its start.
    buffers = np.array(sizes, float)
    widths = buffers + scales_and_shifts(problem, buffers, performance.throughput)[1]
    slopes = performance.throughput_slopes * (1 + 1 / widths)
    return replace(performance, throughput_slopes=tuple(slopes.tolist()))


def _with_differences(
    estimator: Estimator, problem: BufferProblem, sizes: Sizes, precision: float
) -> Plan[Performance]:
    """For an oracle that gives no slopes here: a run for each free buffer, on common random numbers."""
    free = np.flatnonzero(problem.lower < problem.upper)
    designs = [sizes, *(sizes + np.eye(len(sizes))[free]).tolist()]
    base, *larger = yield from together(
        estimator.measure(problem.line.with_sizes(design), precision) for design in designs
    )
    gains, more_wip = np.zeros((2, len(sizes)))
    gains[free] = [other.throughput - base.throughput for other in larger]
    more_wip[free] = [other.wip - base.wip for other in larger]
    return replace(base, throughput_slopes=tuple(gains.tolist()), wip_slopes=tuple(more_wip.tolist()))
