"""Changes of machines that are worth a trial. The first guess nominates them, and the oracle decides."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bufferopt.optimise.buffers.first_guess import FirstGuess, Prices, first_guess, guess_buffers
from bufferopt.optimise.space import Choice, Machines, Space, Structure, with_choice
from bufferopt.optimise.structure.findings import Tried
from bufferopt.optimise.structure.tuning import GUESS_ERROR, SHORT_LINE

_TIE = 0.003  # of the cost; a change that moves no places may still be that much better than it seems


def nominate(space: Space, best: Tried) -> list[Structure]:
    """Those that may do better, given how far off the first guess can be; the likeliest first."""
    (goal, structure), finding = best.proposal, best.finding
    if not finding.place_prices and len(space.prices):
        return []
    throughput = goal.target or finding.throughput
    prices = Prices(np.array(finding.place_prices), np.array(finding.content_prices))
    choices = [space.choices(i, throughput) or [now] for i, now in enumerate(structure.machines)]
    here = guess_buffers(space, throughput, structure, prices)

    def added_cost(there: FirstGuess) -> tuple[float, float]:
        """As it is likely to be, and at best."""
        change = there.buffer_cost - here.buffer_cost
        moved = max(float(prices.place @ np.abs(there.buffers - here.buffers)), abs(change))
        change += space.machine_cost(there.machines) - space.machine_cost(here.machines)
        return change - GUESS_ERROR * moved / 3, change - GUESS_ERROR * moved - _TIE * finding.cost

    near = set(_neighbours(structure.machines, choices))
    if throughput < space.ceiling(structure):
        near.add(first_guess(space, throughput, prices).machines)
    others = [replace(structure, machines=machines) for machines in near - {structure.machines}]
    affordable = goal.budget if goal.budget is not None else np.inf if finding.miss else finding.cost
    ranked = sorted(
        (added_cost(guess_buffers(space, throughput, other, prices)), other)
        for other in others
        if space.least_cost(other) <= affordable * (1 + 1e-12)
    )
    always = 1 + goal.limits_wip if len(choices) <= SHORT_LINE else 0  # stations changed
    return [
        other
        for (_, at_best), other in ranked
        if at_best < 0 or finding.miss or len(changed(structure.machines, other.machines)) <= always
    ]


def _neighbours(machines: Machines, choices: list[list[Choice]]) -> Iterator[Machines]:
    """One station changed, or two that are close in the list: on a short line any two."""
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
    reach = len(machines) if len(machines) <= SHORT_LINE else 1
    for i in range(len(machines)):
        for choice in changes[i]:
            once = with_choice(machines, i, choice)
            yield once
            for j in range(i + 1, min(i + 1 + reach, len(machines))):
                yield from (with_choice(once, j, other) for other in changes[j])


def changed(old: Machines, new: Machines) -> list[int]:
    return [i for i, (a, b) in enumerate(zip(old, new, strict=True)) if a != b]


def change_in_context(old: Structure, new: Structure) -> object:
    """A change of machines that failed is not tried again until its surroundings change."""
    if not (stations := changed(old.machines, new.machines)):
        return new
    around = slice(max(stations[0] - 2, 0), stations[-1] + 3)
    return around.start, old.machines[around], new.machines[around], new.unbuilt


def combined(old: Machines, improvements: Iterable[Machines]) -> Machines:
    """All the improvements at once, as far as they are apart."""
    machines, touched = list(old), set[int]()
    for new in improvements:
        if touched.isdisjoint(stations := changed(old, new)):
            for i in stations:
                machines[i] = new[i]
                touched |= {i - 1, i, i + 1}
    return tuple(machines)
