"""A lower bound on the cost, from one measurement with slopes."""

import numpy as np

from bufferopt.optimise.buffers.problem import BufferProblem, Sizes
from evaluator.performance import Performance


def least_cost(problem: BufferProblem, sizes: Sizes, performance: Performance, target: float) -> float | None:
    """The cost of the cheapest buffers that make ``target`` on the tangent plane at the measured design.

    A concave throughput lies below that plane, so no real design is cheaper. None for a loop with a conveyor
    whose crossing grows with its places, where throughput is known not to be concave.
    """
    if not problem.is_monotone:
        return None
    slopes = np.maximum(performance.throughput_slopes, 1e-300)
    highest = performance.throughput + (performance.throughput_ci95 or 0.0)
    lacking = target - highest + float(slopes @ (sizes - problem.lower))
    buffers = problem.lower.copy()
    for i in np.argsort(problem.prices / slopes):  # a continuous knapsack: the best value for money first
        added = min(max(lacking, 0.0), slopes[i] * (problem.upper[i] - problem.lower[i]))
        buffers[i] += added / slopes[i]
        lacking -= added
    return float(problem.cost(buffers))
