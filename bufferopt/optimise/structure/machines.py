"""Which machines to buy: a local search in which the first guess nominates and the oracle decides."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cmp_to_key

import numpy as np

from bufferopt.optimise.buffers.allocation import Allocation, explore, refine, starting_buffers
from bufferopt.optimise.buffers.first_guess import (
    FirstGuess,
    Prices,
    first_guess,
    guess_buffers,
    guess_for_budget,
)
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Plan, together
from bufferopt.optimise.reach import find_limit, reaches, strengthened
from bufferopt.optimise.space import Choice, Machines, with_choice

_GUESS_ERROR = 0.6  # of the places that the first guess moves
_SHORT_LINE = 8  # stations; up to here every single change is tried, whatever the first guess says
_CLOSE = 0.02  # of the cost; a rival this close gets a finer measurement


@dataclass
class Known:
    """The allocations found so far, for other goals too, to start new ones from."""

    allocations: list[Allocation] = field(default_factory=list)

    def like(self, goal: Goal, machines: Machines | None = None) -> Allocation | None:
        return next(iter(self.near(goal, machines)), None)

    def near(self, goal: Goal, machines: Machines | None = None) -> list[Allocation]:
        def distance(found: Allocation) -> float:
            apart = abs(found.model.throughput / goal.target - 1) if goal.target else 0.0
            differing = len(_changed(found.machines, machines or found.machines))
            return apart + 0.05 * differing + 0.01 * (found.goal.wip_price != goal.wip_price)

        latest_first = self.allocations[::-1]  # of two alike, the later is the better measured
        return sorted(latest_first, key=distance)


def first_allocation(estimator: Estimator, goal: Goal, known: Known) -> Plan[Allocation]:
    """On the machines that the first guess likes best."""
    space, like = estimator.space, known.like(goal)
    if goal.target is None:
        machines = guess_for_budget(space, goal.budget or 0.0)[0].machines
        limit = yield from find_limit(estimator, machines)
    else:
        prices = _calibrated_prices(like) if like and space.machines_are_free else None
        machines, limit = yield from strengthened(
            estimator, first_guess(space, goal.target, prices).machines, goal.target
        )
    start = starting_buffers(space, machines, goal, known.like(goal, machines))
    return (yield from explore(estimator, machines, goal, start, limit.throughput))


def best_allocations(estimator: Estimator, goal: Goal, known: Known, rivals: int) -> Plan[list[Allocation]]:
    """Tries up to ``rivals`` other sets of machines. Returns an allocation for each, the best first."""
    proven = [found.machines for found in known.near(goal)[:2]]  # the best for similar goals
    best = yield from first_allocation(estimator, goal, known)
    if not estimator.space.machines_are_free:
        known.allocations.append(best)
        return [best]
    best = yield from refine(estimator, best, thorough=False)
    tried: dict[Machines, Allocation | None] = {best.machines: best}
    settled: set[object] = set()
    while len(tried) <= rivals:
        nominated = dict.fromkeys([*proven, *_contenders(best)])
        contenders = [m for m in nominated if m not in tried and _change(best.machines, m) not in settled]
        contenders = contenders[: min(max(3, len(best.machines) // 3), rivals + 1 - len(tried))]
        if not contenders:
            break
        results = yield from together(_challenge(estimator, best, machines) for machines in contenders)
        tried.update(zip(contenders, results, strict=True))
        better = ranked([found for found in results if found and found.beats(best)])
        settled.update(
            _change(best.machines, m)
            for m, found in zip(contenders, results, strict=True)
            if not (found and found.beats(best))
        )
        combined = _combined(best.machines, [found.machines for found in better])
        if combined not in tried:
            tried[combined] = yield from _challenge(estimator, best, combined)
        best = ranked([found for found in tried.values() if found])[0]
    found = ranked([found for found in tried.values() if found])
    known.allocations.append(found[0])
    return found


def ranked(allocations: list[Allocation]) -> list[Allocation]:
    def order(a: Allocation, b: Allocation) -> int:
        return int(b.beats(a)) - int(a.beats(b))

    return sorted(allocations, key=cmp_to_key(order))


def _challenge(estimator: Estimator, best: Allocation, machines: Machines) -> Plan[Allocation | None]:
    space, goal = estimator.space, best.goal
    limit = yield from find_limit(estimator, machines, goal.target)
    if goal.target and not reaches(limit, space, machines, goal.target):
        return None
    start = starting_buffers(space, machines, goal, best)
    found = yield from explore(estimator, machines, goal, start, limit.throughput, rival=best)
    if best.miss or found.excess_over(best) < _CLOSE * best.cost:
        found = yield from refine(estimator, found, thorough=False)
    return found


def _calibrated_prices(found: Allocation) -> Prices:
    """Prices under which the first guess's buffers cost what the measured ones do."""
    space = found.model.space
    content = np.full(len(space.prices), min(found.wip_price, 30 * space.mean_price))
    plain = Prices(space.guiding_prices, content)
    guessed = guess_buffers(space, found.model.throughput, found.machines, plain).buffers
    floor = 0.3 * found.model.shifts
    scale = np.clip((found.model.buffers + floor) / (guessed + floor), 0.4, 3.0)
    return Prices(scale * plain.place, scale * plain.content)


def _contenders(best: Allocation) -> list[Machines]:
    """Machines that may do better, given how far off the first guess can be; the likeliest first."""
    space, goal = best.model.space, best.goal
    throughput, prices = goal.target or best.model.throughput, _calibrated_prices(best)
    choices = [space.choices(i, throughput) or [now] for i, now in enumerate(best.machines)]
    here = guess_buffers(space, throughput, best.machines, prices)

    def hope(there: FirstGuess) -> tuple[float, float]:
        machines = space.machine_cost(there.machines) - space.machine_cost(here.machines)
        change = machines + there.buffer_cost - here.buffer_cost
        moved = max(
            float(prices.place @ np.abs(there.buffers - here.buffers)),
            abs(there.buffer_cost - here.buffer_cost),
        )
        return change - _GUESS_ERROR * moved - 0.003 * best.cost, change - _GUESS_ERROR * moved / 3

    affordable = goal.budget if goal.budget is not None else np.inf if best.miss else best.cost
    near = set(_neighbours(best.machines, choices))
    if throughput < space.ceiling(best.machines):
        near.add(first_guess(space, throughput, prices).machines)
    near = {m for m in near if space.least_cost(m) <= affordable * (1 + 1e-12)}
    hopes = sorted(
        (hope(guess_buffers(space, throughput, m, prices))[::-1], m) for m in near - {best.machines}
    )
    short = len(best.machines) <= _SHORT_LINE
    return [
        m
        for (_, at_best), m in hopes
        if at_best < 0 or best.miss or (short and len(_changed(best.machines, m)) <= 1 + goal.limits_wip)
    ]


def _neighbours(machines: Machines, choices: list[list[Choice]]) -> Iterator[Machines]:
    """One station changed, or two that are close: on a short line any two."""
    changes: list[list[Choice]] = []
    for now, allowed in zip(machines, choices, strict=True):
        fewest = {choice.option: choice.servers for choice in reversed(allowed)}
        changes.append(
            [
                choice
                for choice in allowed
                if choice != now
                and (
                    abs(choice.servers - now.servers) == 1 or now not in allowed
                    if choice.option == now.option
                    else choice.servers <= fewest[choice.option] + 1
                )
            ]
        )
    reach = len(machines) if len(machines) <= _SHORT_LINE else 1
    for i in range(len(machines)):
        for choice in changes[i]:
            changed = with_choice(machines, i, choice)
            yield changed
            for j in range(i + 1, min(i + 1 + reach, len(machines))):
                yield from (with_choice(changed, j, other) for other in changes[j])


def _changed(old: Machines, new: Machines) -> list[int]:
    return [i for i, (a, b) in enumerate(zip(old, new, strict=True)) if a != b]


def _change(old: Machines, new: Machines) -> object:
    """A change with its surroundings. One that failed is not tried again until those change."""
    changed = _changed(old, new)
    around = slice(max(changed[0] - 2, 0), changed[-1] + 3)
    return around.start, old[around], new[around]


def _combined(old: Machines, improvements: list[Machines]) -> Machines:
    """All the improvements at once, as far as they are apart."""
    combined, touched = list(old), set[int]()
    for new in improvements:
        changed = set(_changed(old, new))
        if not changed & touched:
            for i in changed:
                combined[i] = new[i]
                touched |= {i - 1, i, i + 1}
    return tuple(combined)
