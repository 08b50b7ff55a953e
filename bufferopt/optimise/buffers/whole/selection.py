"""Ranking and selection among whole designs, for lines whose buffers hold a few single parts.

There one place changes the slopes too much for the local model to round by. It only nominates designs, and
they race on common random numbers: each look has half the noise of the last, and a design drops out as soon
as it is shown to be no use. So runs are spent only where designs are close.
"""

from collections.abc import Iterable

import numpy as np

from bufferopt.optimise.buffers.allocation import Allocation
from bufferopt.optimise.buffers.model.local_model import LocalModel
from bufferopt.optimise.buffers.model.slopes import measure_with_slopes
from bufferopt.optimise.buffers.problem import Sizes
from bufferopt.optimise.buffers.tuning import FINE, ROUGH, SELECTION
from bufferopt.optimise.buffers.whole.rounding import best_whole, neighbours
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Plan, together
from evaluator.performance import Performance
from evaluator.simulation import paired_difference

Field = dict[Sizes, Performance]


def select(estimator: Estimator, found: Allocation) -> Plan[list[Sizes]]:
    """The designs worth verifying, the most desirable first.

    For a target they are the best at each cost that might meet it, up to the first that clearly does.
    """
    problem, goal, model = found.problem, found.goal, found.model
    field: Field = {}
    entered: set[Sizes] = set()
    centres = [best_whole(model, goal)]
    for _ in range(SELECTION.races):
        new = [sizes for sizes in _nominees(model, goal, centres) if sizes not in entered]
        entered.update(new)
        field = yield from _race(estimator, found, [*field, *new])
        centres = sorted(field, key=lambda sizes: _rank(found, sizes, field[sizes]))
        if centres[0] not in new and not _miss(found, centres[0], field[centres[0]]):
            break
        performance = yield from measure_with_slopes(estimator, problem, centres[0], found.precision(FINE))
        model = LocalModel.at(problem, centres[0], performance)
        centres = [centres[0], best_whole(model, goal)]
    hopeful = [sizes for sizes in field if not _miss(found, sizes, field[sizes], caution=-1.0)]
    return sorted(hopeful, key=lambda sizes: _rank(found, sizes, field[sizes])[1:])


def _nominees(model: LocalModel, goal: Goal, centres: Iterable[Sizes]) -> list[Sizes]:
    """Near the centres: the best that the model sees at no more cost, and for a target at less and more."""
    problem, nominees = model.problem, list(centres)
    for centre in dict.fromkeys(nominees):
        near = neighbours(problem, np.array(centre, float))
        cost = problem.cost(near[0])
        if goal.target is not None:  # a cheaper design may need a step dropped and another moved
            smaller = near[problem.cost(near) < cost]
            if len(smaller):
                least_loss = smaller[np.argmax(model.predict(smaller).throughput)]
                near = np.unique(np.concatenate([near, neighbours(problem, least_loss)]), axis=0)
        figures = model.predict(near)
        order = np.lexsort((-figures.throughput, goal.violation(figures)))
        more = np.sign(np.round(figures.cost - cost, 9))[order]
        if goal.target is None:
            groups = [order[: SELECTION.contenders]]
        else:
            half = SELECTION.contenders // 2
            groups = [order[more < 0][:half], order[more == 0][:half], order[more > 0][:1]]
        nominees += [problem.nearest(near[k]) for k in np.concatenate(groups)]
    return list(dict.fromkeys(nominees))


def _race(estimator: Estimator, found: Allocation, designs: list[Sizes]) -> Plan[Field]:
    """Every race uses the same random numbers, so a design that stays in costs nothing the next time."""
    problem, goal = found.problem, found.goal
    step_gain = problem.step * problem.guiding_prices.min() / found.throughput_price
    indifference = step_gain * (SELECTION.indifference if goal.target else SELECTION.budget_indifference)
    for look in range(SELECTION.looks):
        precision = found.precision(ROUGH) / 2**look
        runs = yield from together(estimator.measure(problem.design(d), precision, 1 + look) for d in designs)
        field, undecided = _survivors(found, dict(zip(designs, runs, strict=True)), indifference)
        designs = list(field)
        if not undecided or precision < 2 * found.affordable_precision:
            break
    return field


def _survivors(found: Allocation, field: Field, indifference: float) -> tuple[Field, bool]:
    """Those that may still be the answer, and whether any two of them are yet to be told apart."""
    cost = {sizes: float(found.problem.cost(np.array(sizes))) for sizes in field}
    possible = [sizes for sizes in field if not _miss(found, sizes, field[sizes], caution=-1.0)]
    if not possible:
        closest = min(field, key=lambda sizes: _rank(found, sizes, field[sizes]))
        return {closest: field[closest]}, False
    if found.goal.target is not None:
        sure = [cost[sizes] for sizes in possible if not _miss(found, sizes, field[sizes], caution=1.0)]
        possible = [sizes for sizes in possible if cost[sizes] <= min(sure, default=np.inf) + 1e-9]

    kept: Field = {}
    undecided = False
    for sizes in sorted(possible, key=lambda sizes: -field[sizes].throughput):
        ahead = [
            other
            for other in kept
            if (found.goal.target is None or cost[other] <= cost[sizes] + 1e-9)
            and not (found.goal.limits_wip and _keeps_limits_better(found, sizes, other, field))
        ]
        if not any(sum(paired_difference(field[other], field[sizes])) <= indifference for other in ahead):
            kept[sizes] = field[sizes]
            undecided |= bool(ahead)
    return kept, undecided


def _keeps_limits_better(found: Allocation, sizes: Sizes, other: Sizes, field: Field) -> bool:
    return _miss(found, sizes, field[sizes], 1.0) < _miss(found, other, field[other], 1.0)


def _miss(found: Allocation, sizes: Sizes, performance: Performance, caution: float = 0.0) -> float:
    cost, line = float(found.problem.cost(np.array(sizes))), found.problem.line.with_sizes(sizes)
    return found.goal.miss(cost, line, performance, caution=caution)


def _rank(found: Allocation, sizes: Sizes, performance: Performance) -> tuple[float, float, float]:
    cost, line = float(found.problem.cost(np.array(sizes))), found.problem.line.with_sizes(sizes)
    return found.goal.rank(cost, line, performance)
