"""Where few designs could beat the one in hand, they are listed and tried."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from bufferopt.optimise.buffers.allocation import Allocation
from bufferopt.optimise.buffers.local_model import LocalModel
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.plans import Plan, together
from bufferopt.optimise.space import Candidate, Machines, Space
from bufferopt.optimise.verifying import Checked, Verifier
from evaluator.performance import Performance
from evaluator.simulation import DEFAULT_PRECISION

_MOST_DESIGNS = 400
_MOST_ALIKE = 40  # with the machines in hand; the local model tells which of them stand a chance
_WORTH_A_SIMULATION = 0.004  # the least saving, as a share of the cost
_SIMULATED_PER_ROUND = 3
_ROUNDS = 40


def try_all_rivals(verifier: Verifier, screen: Estimator, found: Allocation, best: Checked) -> Plan[Checked]:
    """``screen`` ranks the rivals where the verifier is too slow to see them all."""
    space, goal = screen.space, verifier.goal
    for attempt in range(_ROUNDS):
        cost = space.cost(best.candidate)
        noise = (verifier.precision or 0.0) * found.model.throughput * found.throughput_price
        saving = 1e-9 * (1 + cost) if verifier.exact else max(_WORTH_A_SIMULATION * cost, 2 * noise, 1e-9)
        if saving > space.step * space.prices.max(initial=0.0) and not space.machines_are_free:
            break  # the steps are so fine that rounding has cost nothing to speak of
        most = goal.budget if goal.budget is not None else cost - saving if best.passed else 3 * cost + 1
        rivals = _rivals(
            space, goal.target or best.performance.throughput, most, only_full=not goal.limits_wip
        )
        rivals = _likeliest(verifier, found.model, [rival for rival in rivals if rival != best.candidate])
        if not rivals:
            break
        if verifier.exact:
            checks = yield from together(verifier.check(rival, DEFAULT_PRECISION, 0) for rival in rivals)
        else:
            short_list = yield from _short_list(verifier, screen, best, rivals)
            checks = yield from together(
                _decide(verifier, found, rival, best, attempt) for rival in short_list
            )
        winner = verifier.best([best, *checks])
        if winner is best or not winner.passed:
            break
        best = winner
        if goal.budget is not None:
            break
    return best


def _likeliest(verifier: Verifier, model: LocalModel, rivals: list[Candidate]) -> list[Candidate]:
    alike = [rival for rival in rivals if rival.machines == model.machines]
    most = _MOST_ALIKE if verifier.exact else _MOST_ALIKE // 4
    if len(alike) <= most:
        return rivals
    buffers = np.array([rival.buffers for rival in alike], float)
    throughput, wip = model.predict(buffers)
    order = np.lexsort((-throughput, verifier.goal.violation(model.cost(buffers), throughput, wip)))
    return [alike[k] for k in order[:most]] + [rival for rival in rivals if rival.machines != model.machines]


def _short_list(
    verifier: Verifier, screen: Estimator, best: Checked, rivals: list[Candidate]
) -> Plan[list[Candidate]]:
    space, goal, truth = screen.space, verifier.goal, best.performance
    own, *others = yield from together(screen.measure(design, 1e-3) for design in [best.candidate, *rivals])

    def optimistic(rival: Candidate, screened: Performance) -> tuple[float, float]:
        """The screen errs alike on designs with the same machines."""
        error = 0.001 if rival.machines == best.candidate.machines and screen.decomposition else 0.006
        throughput = screened.throughput + truth.throughput - own.throughput + error * truth.throughput
        wip = (screened.wip + truth.wip - own.wip) * (1 - 10 * error)
        return float(goal.violation(space.cost(rival), throughput, wip)), -throughput

    bounds = sorted(zip(map(optimistic, rivals, others), range(len(rivals)), strict=True))
    needed = goal.target or truth.throughput
    return [rivals[k] for (miss, loss), k in bounds if miss == 0 and -loss >= needed][:_SIMULATED_PER_ROUND]


def _decide(
    verifier: Verifier, found: Allocation, rival: Candidate, best: Checked, attempt: int
) -> Plan[Checked]:
    """Simulates ever more finely, until the rival passes, clearly fails, or is too close to call."""
    goal, cost = verifier.goal, verifier.estimator.space.cost(rival)
    if goal.target is None:  # it must make more than the design in hand, beyond doubt
        floor = best.performance.throughput + (best.performance.throughput_ci95 or 0.0)
        verifier = replace(verifier, goal=replace(goal, target=floor))
    precision, finest = DEFAULT_PRECISION, max(found.precision(0.0004), 2e-5)
    for look in range(3):
        checked = yield from verifier.check(rival, precision, 10 + 3 * attempt + look)
        hopeless = verifier.goal.miss(cost, checked.performance, caution=-1.0) > 0
        if checked.passed or hopeless or precision <= finest or verifier.precision:
            break
        precision = max(precision / 3, finest)
    return checked


def _rivals(space: Space, throughput: float, most: float, *, only_full: bool) -> list[Candidate]:
    """Every design that costs at most ``most``, or none if there are too many.

    Throughput rises with every buffer, so with ``only_full`` one that has money left for a step is skipped.
    """
    choices = [space.choices(i, throughput) for i in range(len(space.options))]
    if not all(choices):
        return []
    least = [min(space.choice_cost(i, choice) for choice in choices[i]) for i in range(len(choices))]
    prices, step = space.prices.tolist(), space.step
    lower, upper = [int(size) for size in space.lower], [int(size) for size in space.upper]

    def machine_sets(chosen: Machines, money: float) -> Iterator[tuple[Machines, float]]:
        if (i := len(chosen)) == len(choices):
            yield chosen, money
            return
        for choice in choices[i]:
            if (left := money - space.choice_cost(i, choice) + least[i]) >= -1e-9:
                yield from machine_sets((*chosen, choice), left)

    def buffer_sets(chosen: tuple[int, ...], money: float) -> Iterator[tuple[tuple[int, ...], float]]:
        if (i := len(chosen)) == len(prices):
            yield chosen, money
            return
        affordable = lower[i] + int((money + 1e-9) / prices[i] / step) * step if prices[i] else upper[i]
        sizes = range(min(upper[i], affordable), lower[i] - 1, -step)
        for size in sizes[:1] if only_full and i == len(prices) - 1 else sizes:
            yield from buffer_sets((*chosen, size), money - prices[i] * (size - lower[i]))

    spare = most - sum(least) - float(space.prices @ space.lower)
    designs = (
        (machines, buffers, left)
        for machines, money in machine_sets((), spare)
        for buffers, left in buffer_sets((), money)
    )
    listed = list(islice(designs, 10 * _MOST_DESIGNS + 1))
    rivals = [
        Candidate(machines, buffers)
        for machines, buffers, left in listed
        if not only_full
        or all(b == u or step * p > left + 1e-9 for b, u, p in zip(buffers, upper, prices, strict=True))
    ]
    return rivals if len(listed) <= 10 * _MOST_DESIGNS and len(rivals) <= _MOST_DESIGNS else []
