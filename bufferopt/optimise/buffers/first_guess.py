"""A rough closed-form model of the whole design problem, solved exactly by dynamic programming.

A station that alone would make more than the target has that much slack to lose, part of it starved and
the rest blocked. Given what a buffer may cost its two neighbours, a diffusion approximation gives its size.
The cheapest split of every station's slack, and the cheapest machines, then follow station by station from
the feeders to the end. The first guess is often 40% off in places, but it takes a millisecond, so it gives
the search its starting points and tells it which machines are worth a look.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bufferopt.optimise.buffers.allocation import Allocation
from bufferopt.optimise.buffers.model.diffusion import (
    SPLITS,
    Equivalent,
    Typical,
    sizes_and_fills,
)
from bufferopt.optimise.buffers.problem import BufferProblem, conveyor_places
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.space import Choice, Floats, Machines, Space, Structure

_OVER_BOUND = 20.0  # how many times its price a place beyond max_buffer costs
_FREE_IN_A_LOOP = 0.5  # of the places that the same stations would get in an open line
_SPARE_MACHINES = 3  # more than this above the fewest is left to the search over structures


@dataclass(frozen=True)
class FirstGuess:
    machines: Machines
    buffers: Floats
    buffer_cost: float
    """With a penalty where a buffer wants to pass its bound."""


class Prices(NamedTuple):
    """For each buffer."""

    place: Floats
    content: Floats


def first_guess(space: Space, throughput: float, prices: Prices | None = None) -> FirstGuess:
    """The cheapest machines and buffers for ``throughput``, which every station must be able to make."""
    choices = [space.choices(i, throughput, spare=_SPARE_MACHINES) for i in range(len(space.options))]
    some = space.structure(tuple(allowed[0] for allowed in choices))
    return _cheapest(space, BufferProblem.of(space, some), throughput, choices, prices)


def guess_buffers(
    space: Space, throughput: float, structure: Structure, prices: Prices | None = None
) -> FirstGuess:
    choices = [[choice] for choice in structure.machines]
    return _cheapest(space, BufferProblem.of(space, structure), throughput, choices, prices)


def guess_for_budget(
    space: Space, budget: float, structure: Structure | None = None
) -> tuple[FirstGuess, float]:
    """The first guess that spends ``budget``, on the given structure or the best one, and its throughput."""

    def built(machines: Machines) -> Structure:
        return structure or space.structure(machines)

    low, high = 0.0, space.ceiling(built(tuple(map(space.strongest, range(len(space.options))))))
    cheapest = structure or space.cheapest().structure
    affordable = FirstGuess(cheapest.machines, space.bounds(cheapest)[0], 0.0)
    for _ in range(24):
        middle = (low + high) / 2
        found = guess_buffers(space, middle, structure) if structure else first_guess(space, middle)
        if BufferProblem.of(space, built(found.machines)).fixed_cost + found.buffer_cost <= budget:
            low, affordable = middle, found
        else:
            high = middle
        if high - low < 0.02 * (space.ceiling(built(affordable.machines)) - low):
            break
    return affordable, low or space.ceiling(built(affordable.machines)) / 2


def starting_point(
    space: Space, structure: Structure, goal: Goal, like: Allocation | None
) -> tuple[Floats, float]:
    """Buffers to start from, and about their throughput.

    They are the first guess's, corrected by how far it was off for the allocation that is ``like`` this one.
    """

    def guessed(structure: Structure, goal: Goal) -> tuple[Floats, float]:
        if goal.target is not None:
            return guess_buffers(space, goal.target, structure).buffers, goal.target
        problem = BufferProblem.of(space, structure)
        floor_space = np.inf if goal.max_places is None else goal.max_places * problem.mean_price
        found, throughput = guess_for_budget(
            space, min(goal.budget or 0.0, problem.fixed_cost + floor_space), structure
        )
        return found.buffers, throughput

    buffers, throughput = guessed(structure, goal)
    if like is None or like.miss:
        return buffers, throughput
    then, shifts = guessed(like.structure, like.goal)[0], like.model.scales
    corrected = (buffers + shifts) * (like.buffers + shifts) / (then + shifts) - shifts
    return np.clip(corrected, *space.bounds(structure)), throughput


def calibrated_prices(space: Space, found: Allocation) -> Prices:
    """Prices under which the first guess's buffers cost what the measured ones do."""
    content = np.full(len(space.prices), min(found.wip_price, 30 * found.problem.mean_price))
    plain = Prices(space.guiding_prices, content)
    throughput = min(found.throughput, found.problem.line.ceiling)
    guessed = guess_buffers(space, throughput, found.structure, plain).buffers
    floor = 0.3 * found.model.scales
    scale = np.clip((found.buffers + floor) / (guessed + floor), 0.4, 3.0)
    return Prices(scale * plain.place, scale * plain.content)


def _cheapest(
    space: Space,
    problem: BufferProblem,
    throughput: float,
    choices: Sequence[Sequence[Choice]],
    prices: Prices | None,
) -> FirstGuess:
    """A station's state is a choice of machines with a split of its slack."""
    line, last = problem.line, len(choices) - 1
    prices = prices or Prices(problem.guiding_prices, 0 * problem.prices)
    typical = Typical.of(list(map(Equivalent.of, space.line.stations, line.visits)), throughput)
    stations = [
        [Equivalent.of(space.station(i, choice), line.visits[i]) for choice in allowed]
        for i, allowed in enumerate(choices)
    ]
    splits = [len(SPLITS) if line.feeders[i] and i != last else 1 for i in range(len(choices))]
    in_transit, free = conveyor_places(line, throughput)
    running = math.prod(station.availability for station in line.stations)  # the share of time, at worst
    least = np.ceil(problem.least_to_carry(max(min(throughput / running, problem.top_rate), throughput)))

    # For each state of a station, the least cost of it and of all that feeds it.
    totals = [
        np.repeat([float(space.choice_cost(i, choice)) for choice in allowed], splits[i])
        for i, allowed in enumerate(choices)
    ]
    best_feeds = []
    for i, target in enumerate(buffer.target for buffer in line.buffers):
        position = not line.feeders[i], target == last, len(line.feeders[target])
        pairs = [[sizes_and_fills(a, b, typical, *position) for b in stations[target]] for a in stations[i]]
        wanted, fills = np.concatenate([np.concatenate(row, axis=2) for row in pairs], axis=1)
        wanted = in_transit[i] + np.maximum(wanted, 0.0) * line.passages[i] / free[i]
        wanted = np.maximum(wanted, least[i])
        beyond = np.maximum(wanted - problem.upper[i], 0.0)
        price = prices.place[i] + prices.content[i] * fills
        paths = totals[i][:, None] + price * (wanted + _OVER_BOUND * beyond)
        best, columns = paths.argmin(0), np.arange(paths.shape[1])
        best_feeds.append((best, (wanted - beyond)[best, columns]))
        totals[target] = totals[target] + paths[best, columns]

    states, buffers = {last: int(totals[last].argmin())}, np.zeros(last)
    for buffer, (best, sizes) in reversed(list(zip(line.buffers, best_feeds, strict=True))):
        state = states[buffer.target]
        states[buffer.source], buffers[buffer.source] = int(best[state]), sizes[state]
    machines = tuple(choices[i][states[i] // splits[i]] for i in range(len(choices)))
    machine_cost = sum(space.choice_cost(i, choice) for i, choice in enumerate(machines))
    return _holding_pallets(problem, FirstGuess(machines, buffers, float(totals[last].min()) - machine_cost))


def _holding_pallets(problem: BufferProblem, guess: FirstGuess) -> FirstGuess:
    """A buffer works by its free places as much as by its parts, so a loop needs both beside its pallets."""
    line, buffers = problem.line, guess.buffers.copy()
    for loop in line.loops:
        inside = list(line.path(loop)[:-1])
        room = line.room(loop, on_machines=problem.single_parts) + (buffers - problem.lower)[inside].sum()
        lacking = loop.pallets + _FREE_IN_A_LOOP * buffers[inside].sum() - room
        if inside and lacking > 0:
            shares = (buffers[inside] + 1) / problem.guiding_prices[inside]
            buffers[inside] += lacking * shares / shares.sum()
    buffers = np.minimum(buffers, problem.upper)
    if not problem.allows(buffers):
        buffers = np.maximum(problem.nearest(buffers), buffers)
    cost = guess.buffer_cost + float(problem.guiding_prices @ (buffers - guess.buffers))
    return replace(guess, buffers=buffers, buffer_cost=cost)
