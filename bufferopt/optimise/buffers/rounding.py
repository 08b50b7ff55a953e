"""From the best fractional buffers to the best whole ones."""

import numpy as np

from bufferopt.optimise.buffers.local_model import LocalModel
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.space import Candidate

_EXCHANGES_UP_TO = 24  # buffers; on a longer line one step is too small a part of the cost to matter


def best_whole(model: LocalModel, goal: Goal) -> Candidate:
    """Rounds the model's optimum, then adds, drops and exchanges single steps while that helps."""
    space, count = model.space, len(model.buffers)
    step = model.best(goal)
    buffers = np.array(space.nearest(model.machines, step.buffers).buffers, float)
    single = np.eye(count)
    exchanges = (
        (single[:, None] - single)[~np.eye(count, dtype=bool)] if count <= _EXCHANGES_UP_TO else single[:0]
    )
    moves = space.step * np.concatenate([np.zeros((1, count)), single, -single, exchanges])
    for _ in range(20 + 2 * count):
        near = buffers + moves
        near = near[((near >= space.lower) & (near <= space.upper)).all(1)]
        (throughput, wip), cost = model.predict(near), model.cost(near)
        miss = goal.violation(cost, throughput, wip)
        worth = step.throughput_price * throughput - near @ space.guiding_prices - step.wip_price * wip
        if miss[0] > 0 and miss.min() > 0:  # on the way to the goal, the move that wastes least
            closer = np.flatnonzero(miss < miss[0] - 0.3 * (miss[0] - miss.min()))
            choice = closer[worth[closer].argmax()] if len(closer) else 0
        elif goal.target is not None:
            choice = np.lexsort(
                (-throughput, np.round(near @ space.guiding_prices + goal.wip_price * wip, 9), miss)
            )[0]
        else:
            choice = np.lexsort((cost, -throughput, miss))[0]
        if choice == 0:
            break
        buffers = near[choice]
    return space.nearest(model.machines, buffers)
