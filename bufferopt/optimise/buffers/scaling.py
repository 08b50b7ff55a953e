"""Scales buffers of a given shape up or down until they just make a target."""

import math

import numpy as np

from bufferopt.optimise.buffers.allocation import Allocation
from bufferopt.optimise.buffers.local_model import LocalModel, Step
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Plan
from bufferopt.optimise.space import Floats, Machines


def scale_to_target(
    estimator: Estimator, machines: Machines, shape: Floats, target: float, precision: float
) -> Plan[tuple[float, LocalModel]]:
    """The factor on ``shape``, within the bounds, and a model close by. Infinite where none suffices."""
    space = estimator.space
    ceiling = space.ceiling(machines)
    factor, too_small, enough = 1.0, 0.0, math.inf
    for _ in range(16):
        candidate = space.nearest(machines, factor * shape)
        performance = yield from estimator.measure(candidate, precision, slopes=True)
        model = LocalModel.at(space, candidate, performance)
        grows = (model.buffers < space.upper) * (factor * shape >= space.lower) * shape
        gap = target - performance.throughput
        if gap > 0 and not (model.buffers < space.upper)[shape > 0].any():
            return math.inf, model
        too_small, enough = (factor, enough) if gap > 0 else (too_small, factor)
        here = float(model.buffers @ grows / (grows @ grows)) if grows.any() else factor
        # What is left to the ceiling falls about as the reciprocal of the size.
        bend = max(ceiling - performance.throughput, 1e-12) / max(ceiling - target, 1e-12)
        guess = here + gap * math.sqrt(bend) / max(float(model.slopes @ grows), 1e-300)
        if abs(guess - here) < 0.04 * here or abs(guess - here) * shape.max(initial=0) < 0.6 * space.step:
            return max(guess, 0.0), model
        factor = min(max(guess, factor / 4), 4 * factor)
        if not too_small < factor < enough:
            factor = (too_small + min(enough, 4 * too_small or enough)) / 2
    return min(factor, enough), model


def levelled(estimator: Estimator, machines: Machines, shape: Floats, goal: Goal) -> Plan[Allocation]:
    """Someone else's design as an allocation: its shape is taken for the best, and only its level is set."""
    space = estimator.space
    if goal.target is None:
        candidate = space.nearest(machines, shape)
        model = LocalModel.at(space, candidate, (yield from estimator.measure(candidate, 1e-3, slopes=True)))
    else:
        _, model = yield from scale_to_target(estimator, machines, np.maximum(shape, 0.01), goal.target, 3e-4)
    widths = model.buffers + model.shifts
    price = float(space.guiding_prices @ widths / (model.slopes @ widths)) if len(widths) else 1.0
    settled = model.settled(Step(model.buffers, price, 0.0))
    return Allocation(settled, goal, price, 0.0, space.ceiling(machines))
