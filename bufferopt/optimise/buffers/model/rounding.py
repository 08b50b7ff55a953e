"""Rounding by the local model alone."""

from dataclasses import replace

import numpy as np

from bufferopt.optimise.buffers.model.local_model import LocalModel
from bufferopt.optimise.buffers.model.optimum import optimum
from bufferopt.optimise.buffers.problem import BufferProblem, Sizes
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.space import Floats

_EXCHANGES_UP_TO = 24  # buffers; on a longer line one step is too small a part of the cost to matter


def best_whole(model: LocalModel, goal: Goal, start: Sizes | None = None) -> Sizes:
    """Rounds the model's optimum, then adds, drops and exchanges single steps while that helps.

    With a ``start``, the steps begin there instead. None goes more than a step beyond the trust region.
    """
    problem, best = model.problem, optimum(replace(model, steps=None), goal)
    buffers = np.array(start or problem.nearest(best.buffers), float)
    trusted = model.widths * np.exp(-model.shrinking_radius) - model.shifts
    least = np.minimum(buffers, trusted - problem.step * bool(model.shrinking_radius))
    if problem.conveys and not problem.single_parts:
        to_steps = np.floor if goal.target is None else np.ceil
        carrying = model.least_sizes(goal.target or float(model.predict(best.buffers).throughput))
        carrying = to_steps(np.round(carrying / problem.step, 6)) * problem.step
        buffers, least = np.maximum(buffers, carrying), np.maximum(least, carrying)
    for _ in range(20 + 2 * len(buffers)):
        near = neighbours(problem, buffers)
        near = near[(near >= least).all(1)]
        figures, spent = model.predict(near), near @ problem.guiding_prices
        miss = np.asarray(goal.violation(figures))
        if miss.min() > 0:  # on the way to the goal, the move that wastes least
            worth = best.throughput_price * figures.throughput - near @ best.place_prices
            closer = np.flatnonzero(miss < miss[0] - 0.3 * (miss[0] - miss.min()))
            choice = closer[worth[closer].argmax()] if len(closer) else 0
        elif goal.target is not None:
            cost = np.round(spent + goal.wip_price * figures.wip, 9)
            choice = np.lexsort(np.array([-figures.throughput, cost, miss]))[0]
        else:
            choice = np.lexsort(np.array([figures.cost, -figures.throughput, miss]))[0]
        if choice == 0:
            break
        buffers = near[choice]
    return problem.nearest(buffers)


def neighbours(problem: BufferProblem, buffers: Floats) -> Floats:
    """A row each: the design itself, then those with a step added, dropped, or moved to another buffer."""
    count = len(buffers)
    single = np.eye(count)
    moves = [single, -single]
    if count <= _EXCHANGES_UP_TO * (2 if problem.single_parts else 1):
        moves.append((single[:, None] - single)[~np.eye(count, dtype=bool)])
    near = buffers + problem.step * np.concatenate(moves)
    return np.concatenate([buffers[None], near[problem.allows(near)]])
