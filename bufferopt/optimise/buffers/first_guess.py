"""A rough closed-form model of the whole design problem, solved exactly by dynamic programming.

A station that alone would make more than the target has that much slack to lose, part of it
starved and the rest blocked. Given what a buffer may cost its two neighbours, a diffusion
approximation gives its size. The cheapest split of every station's slack, and the cheapest machines,
then form a shortest path along the line. The first guess is often 40% off in places, but it takes a
millisecond, so it gives the search its starting points and tells it which machines are worth a look.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bufferopt.optimise.space import Choice, Floats, Machines, Space
from evaluator.line import Station

# The shares of its slack that a station may lose to blocking.
_SPLITS = 1 / (1 + np.exp(-np.sinh(np.linspace(-2.9, 2.9, 23))))
_OVER_BOUND = 20.0  # how many times its price a place beyond max_buffer costs
_SPARE_MACHINES = 3  # more than this above the fewest is left to the local search

# Fitted to the optima of 44 lines. They steer the search and never enter an answer.
_USEFUL_SPEED = 1.25  # capacity beyond this multiple of the line's running speed goes unused
_PASSED_ON = 0.9  # of a station's waiting, to its neighbour on the other side
_UNBUFFERED = 0.8
_OWN_VARIANCE, _WAITING_VARIANCE = 1.15, 0.5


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


@dataclass(frozen=True)
class _Setting:
    throughput: float
    availability: float
    stop: float
    """Typical of the line, as is the availability."""


def first_guess(space: Space, throughput: float, prices: Prices | None = None) -> FirstGuess:
    """The cheapest machines and buffers for ``throughput``, which every station must be able to make."""
    choices = [space.choices(i, throughput, spare=_SPARE_MACHINES) for i in range(len(space.options))]
    return _shortest_path(space, throughput, choices, prices)


def guess_buffers(
    space: Space, throughput: float, machines: Machines, prices: Prices | None = None
) -> FirstGuess:
    return _shortest_path(space, throughput, [[choice] for choice in machines], prices)


def guess_for_budget(
    space: Space, budget: float, machines: Machines | None = None
) -> tuple[FirstGuess, float]:
    """The first guess that spends ``budget``, on the given machines or the best ones, and its throughput."""
    low, high = 0.0, space.ceiling(machines or tuple(map(space.strongest, range(len(space.options)))))
    affordable = FirstGuess(machines or space.cheapest().machines, space.lower, 0.0)
    for _ in range(24):
        middle = (low + high) / 2
        found = guess_buffers(space, middle, machines) if machines else first_guess(space, middle)
        if space.machine_cost(found.machines) + found.buffer_cost <= budget:
            low, affordable = middle, found
        else:
            high = middle
        if high - low < 0.02 * (space.ceiling(affordable.machines) - low):
            break
    return affordable, low or space.ceiling(affordable.machines) / 2


def _shortest_path(
    space: Space, throughput: float, choices: Sequence[Sequence[Choice]], prices: Prices | None
) -> FirstGuess:
    """A state is a station's choice of machines with a split of its slack."""
    prices = prices or Prices(space.guiding_prices, 0 * space.prices)
    losses = np.array([1 - station.availability for station in space.line.stations])
    stops = np.array([(station.mttr or 0.0) / station.servers for station in space.line.stations])
    setting = _Setting(throughput, 1 - losses.mean(), losses @ stops / (losses.sum() or 1.0))
    last = len(choices) - 1

    def machine_costs(i: int) -> Floats:
        return np.repeat(
            [space.choice_cost(i, choice) for choice in choices[i]], len(_SPLITS) if 0 < i < last else 1
        )

    total, steps = machine_costs(0), []
    for i in range(last):
        before, after = ([space.station(k, choice) for choice in choices[k]] for k in (i, i + 1))
        pairs = [[_sizes(a, b, setting, i == 0, i + 1 == last) for b in after] for a in before]
        wanted, fills = np.concatenate([np.concatenate(row, axis=2) for row in pairs], axis=1)
        wanted = np.maximum(wanted, space.lower[i])
        beyond = np.maximum(wanted - space.upper[i], 0.0)
        paths = total[:, None] + (prices.place[i] + prices.content[i] * fills) * (
            wanted + _OVER_BOUND * beyond
        )
        best, columns = paths.argmin(0), np.arange(paths.shape[1])
        steps.append((best, (wanted - beyond)[best, columns]))
        total = paths[best, columns] + machine_costs(i + 1)

    path, buffers = [int(total.argmin())], []
    for best, sizes in reversed(steps):
        buffers.append(sizes[path[-1]])
        path.append(int(best[path[-1]]))
    machines = tuple(
        choices[i][state // (len(_SPLITS) if 0 < i < last else 1)] for i, state in enumerate(path[::-1])
    )
    return FirstGuess(machines, np.array(buffers[::-1]), float(total.min()) - space.machine_cost(machines))


@lru_cache(maxsize=4096)
def _sizes(before: Station, after: Station, setting: _Setting, first: bool, last: bool) -> Floats:
    """For each split of the two stations' slack, the size that holds their losses to it, and its mean fill.

    It is the formula for a reflected Brownian motion, less the size at which that would lose as much
    as no buffer at all does.
    """
    (chances, rates, variance), (chances_after, rates_after, variance_after) = (
        _profile(station, setting) for station in (before, after)
    )
    mean, mean_after = chances @ rates, chances_after @ rates_after
    slack, slack_after = (max(rate - setting.throughput, 1e-7 * rate) for rate in (mean, mean_after))
    blocked = slack * (np.ones(1) if first else _SPLITS)[:, None]
    starved = slack_after * (np.ones(1) if last else 1 - _SPLITS)
    starved_before, blocked_after = slack - blocked, slack_after - starved

    coupled = chances @ np.minimum(rates[:, None], rates_after) @ chances_after
    worst = np.minimum(mean + _PASSED_ON * blocked_after, mean_after + _PASSED_ON * starved_before) - coupled
    unbuffered = np.maximum(_UNBUFFERED * worst, 1e-12 * mean)
    spread = _OWN_VARIANCE * (variance + variance_after) / 2
    spread = spread + _WAITING_VARIANCE * setting.throughput * setting.stop * (starved_before + blocked_after)
    least = np.minimum(blocked, starved)
    drift = np.abs(blocked - starved) + 1e-6 * least
    sizes = spread * np.log((1 + drift / least) / (1 + drift / unbuffered)) / drift
    return np.array([sizes, 1 / (1 + np.cbrt(starved / blocked))])


@lru_cache(maxsize=1024)
def _profile(station: Station, setting: _Setting) -> tuple[Floats, Floats, float]:
    """The chance and useful rate of each number of machines up, and the variance rate of the output."""
    count, up = station.servers, np.arange(station.servers + 1)
    chances = np.array([float(math.comb(count, k)) for k in up])
    chances *= station.availability**up * (1 - station.availability) ** (count - up)
    useful = _USEFUL_SPEED * setting.throughput / min(setting.availability, station.availability)
    rates = np.minimum(up * station.speed, useful)
    surplus = np.cumsum(chances * (rates - chances @ rates))[:-1]
    repairs = (chances * (count - up) * station.repair_rate)[:-1]
    likely = chances[:-1] > 1e-12
    return chances, rates, float(2 * np.sum(surplus[likely] ** 2 / repairs[likely]))
