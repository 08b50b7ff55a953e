"""Which buffers to build at all, where each has a fixed cost or their number is limited.

Stations without a buffer between them stop together, and act as one weaker station. A rough model takes the
line for a row of such groups, and only says which subsets of buffers are worth a trial.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from bufferopt.optimise.buffers.problem import BufferProblem
from bufferopt.optimise.space import Space, Structure
from bufferopt.optimise.structure.findings import Tried
from bufferopt.optimise.structure.tuning import GUESS_ERROR, LISTED_SITES, SHORT_LINE
from evaluator.line import Station

Unbuilt = tuple[int, ...]

_RATE_ERROR = 0.004  # of a group's rate; a group that seems this much too slow may still do
_LOSS_PER_CV = 0.35  # gives the exact 2/3 of two coupled stations with exponential work
_FARTHEST_MOVE = 3  # of a buffer along the list of sites, on a long line


class GroupModel:
    """For given machines. Everything is counted in finished parts."""

    def __init__(self, space: Space, structure: Structure) -> None:
        self._space, self._structure = space, structure
        self._problem = BufferProblem.of(space, replace(structure, unbuilt=()))
        self._group = cache(self._rate_and_variance)

    def _rate_and_variance(self, members: tuple[int, ...]) -> tuple[float, float]:
        line = self._problem.line
        stations = [(line.stations[i], line.visits[i]) for i in members]
        speed = min(station.capacity / visits for station, visits in stations)
        loss = sum(speed * visits / _mean_rate(station, speed * visits) - 1 for station, visits in stations)
        if len(members) > 1:
            loss += _LOSS_PER_CV * math.sqrt(
                sum(s.cycle_cv**2 / s.servers / visits for s, visits in stations)
            )
        return speed / (1 + loss), sum(station.variance_rate / visits**2 for station, visits in stations)

    def _groups(self, unbuilt: Unbuilt) -> list[tuple[int, ...]]:
        cuts = (i for i, most in enumerate(self._problem.upper) if most and i not in unbuilt)
        return [tuple(group) for group in self._problem.stretches_between(cuts)]

    def limit(self, unbuilt: Unbuilt) -> float:
        if self._space.jammed(unbuilt):
            return 0.0
        return min(self._group(group)[0] for group in self._groups(unbuilt))

    def places_cost(self, unbuilt: Unbuilt, throughput: float) -> float:
        """Each group shares its slack equally between its buffers, whose contents are Brownian motions."""
        if self._space.jammed(unbuilt):
            return math.inf
        problem = self._problem
        group_of = {i: group for group in self._groups(unbuilt) for i in group}
        built = [b for b in problem.line.buffers if group_of[b.source] is not group_of[b.target]]
        sides = [group_of[end] for buffer in built for end in (buffer.source, buffer.target)]
        margin = _RATE_ERROR * throughput

        def slack(group: tuple[int, ...]) -> float:
            spare = self._group(group)[0] - throughput  # it fades smoothly, so that hopeless subsets rank too
            return (spare + math.hypot(spare, margin)) / 2 / max(sides.count(group), 1)

        cost = 0.0 if built else 1e6 * problem.mean_price * max(throughput - self.limit(unbuilt), 0.0)
        for buffer in built:
            before, after = group_of[buffer.source], group_of[buffer.target]
            a, b = slack(before), slack(after) * (1 + 1e-6)
            size = (self._group(before)[1] + self._group(after)[1]) / 2 * math.log(a / b) / (a - b)
            cost += problem.guiding_prices[buffer.source] * size * problem.line.passages[buffer.source]
        return float(cost)

    def fixed_cost(self, unbuilt: Unbuilt) -> float:
        return float(self._space.fixed_prices.sum() - self._space.fixed_prices[list(unbuilt)].sum())

    def promising(self, throughput: float, scale: float = 1.0) -> list[Unbuilt]:
        """The best first: every subset where they are few, or else the end of a descent and those near it."""
        space = self._space

        @cache
        def cost(unbuilt: Unbuilt) -> float:
            return self.fixed_cost(unbuilt) + scale * self.places_cost(unbuilt, throughput)

        if len(space.sites) <= LISTED_SITES:
            counts = range(_fewest_unbuilt(space), len(space.sites) + 1)
            return sorted((each for count in counts for each in combinations(space.sites, count)), key=cost)
        best: Unbuilt = ()
        while len(best) < _fewest_unbuilt(space):
            best = min((_toggled(best, i) for i in space.sites if i not in best), key=cost)
        while (near := sorted([best, *_neighbours(space, best)], key=cost))[0] != best:
            best = near[0]
        return near

    def affordable(self, budget: float) -> Unbuilt:
        """The subset that seems to make most for a budget."""
        space = self._space
        best, low, high = space.cheapest().structure.unbuilt, 0.0, self._problem.line.ceiling
        for _ in range(10):
            middle = (low + high) / 2
            unbuilt = self.promising(middle)[0]
            least = space.least_cost(replace(self._structure, unbuilt=unbuilt))
            if least + (1 - GUESS_ERROR) * self.places_cost(unbuilt, middle) <= budget:
                best, low = unbuilt, middle
            else:
                high = middle
        return best


def nominate(space: Space, best: Tried) -> list[Structure]:
    """Other subsets that may do better, given how far off the model can be; the likeliest first."""
    if not space.sites:
        return []
    (goal, structure), finding = best.proposal, best.finding
    model, throughput = GroupModel(space, structure), goal.target or finding.throughput
    places, floor = float(space.guiding_prices @ finding.buffers), 0.02 * finding.cost + 1e-9
    scale = float(
        np.clip((places + floor) / (model.places_cost(structure.unbuilt, throughput) + floor), 0.2, 2)
    )
    near = set(_neighbours(space, structure.unbuilt))

    def added_cost(unbuilt: Unbuilt, error: float = 0.0) -> float:
        there = (1 - error) * scale * model.places_cost(unbuilt, throughput)
        return model.fixed_cost(unbuilt) - model.fixed_cost(structure.unbuilt) + there - places

    hopeful = {each for each in model.promising(throughput, scale) if added_cost(each, GUESS_ERROR / 3) < 0}
    short = len(space.options) <= SHORT_LINE
    hopeful |= {each for each in near if short or finding.miss or added_cost(each, GUESS_ERROR) < 0}
    ranked = sorted(sorted(hopeful), key=added_cost)
    return [replace(structure, unbuilt=each) for each in ranked if not space.jammed(each)]


def _neighbours(space: Space, unbuilt: Unbuilt) -> Iterator[Unbuilt]:
    """One buffer more, one fewer, or one moved."""
    reach = len(space.sites) if len(space.options) <= 2 * SHORT_LINE else _FARTHEST_MOVE
    for k, i in enumerate(space.sites):
        if len(toggled := _toggled(unbuilt, i)) >= _fewest_unbuilt(space):
            yield toggled
        if i not in unbuilt:
            yield from (
                _toggled(toggled, j) for j in space.sites[max(k - reach, 0) : k + reach + 1] if j in unbuilt
            )


def _toggled(unbuilt: Unbuilt, i: int) -> Unbuilt:
    return tuple(sorted(set(unbuilt) ^ {i}))


def _fewest_unbuilt(space: Space) -> int:
    return max(len(space.sites) - space.most_unrequired, 0)


def _mean_rate(station: Station, most: float) -> float:
    """Of a station that may not run faster than ``most``."""
    count, up = station.servers, station.availability
    chances = (math.comb(count, k) * up**k * (1 - up) ** (count - k) for k in range(count + 1))
    return sum(chance * min(k * station.speed, most) for k, chance in enumerate(chances))
