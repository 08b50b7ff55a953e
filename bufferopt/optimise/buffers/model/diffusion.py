"""Closed forms that take a buffer's content for a reflected Brownian motion.

Everything here is counted in finished parts, so scrap and ``per_assembly`` drop out. A station's stops of
all kinds count as one exponential kind with the same availability and variance. That can be several percent
off in throughput, which is good enough to steer a search and never enters an answer.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bufferopt.optimise.space import Floats
from evaluator.line import Line, Station, Stop

SPLITS = 1 / (1 + np.exp(-np.sinh(np.linspace(-2.9, 2.9, 23))))
"""The shares of its slack that a station may lose to blocking. The rest goes to starving."""

# Fitted to the optima of 44 lines.
_USEFUL_SPEED = 1.25  # capacity beyond this multiple of the line's running speed goes unused
_PASSED_ON = 0.9  # of a station's waiting, to its neighbour on the other side
_UNBUFFERED = 0.8  # of what two rigidly coupled stations would lose
_OWN_VARIANCE, _WAITING_VARIANCE = 1.15, 0.5
_FILLED_BY_A_STOP = 0.6  # of the parts that the line makes while it lasts
_ELSEWHERE = 0.3  # the weight of the line's typical stop, which reliable stations pass on
# These two give the exact loss of two stations with exponential work, which is 1 / (places + 3).
_LOSS_PER_CV, _PLACES_PER_CV = 0.236, 3.0


class Equivalent(NamedTuple):
    """A station as the diffusion sees it."""

    servers: int
    speed: float
    availability: float
    repair: float
    """The mean of exponential repairs that would vary the output as much as the real stops do."""
    cycle_cv: float
    """Of the time that one machine needs for one finished part."""

    @classmethod
    def of(cls, station: Station, visits: float) -> "Equivalent":
        repair = sum(
            share * _repair(stop) for share, stop in zip(station.downtime_shares, station.stops, strict=True)
        )
        cycle_cv = station.cycle_cv / math.sqrt(visits)
        return cls(station.servers, station.speed / visits, station.availability, repair, cycle_cv)


def _repair(stop: Stop) -> float:
    """Even a stop at fixed times takes places, so a life counts as half random at the least."""
    return stop.mttr * (max(stop.mtbf_cv**2, 0.5) + stop.mttr_cv**2) / 2


class Typical(NamedTuple):
    """Of the whole line."""

    throughput: float
    availability: float
    stop: float

    @classmethod
    def of(cls, stations: Sequence[Equivalent], throughput: float) -> "Typical":
        losses = np.array([1 - station.availability for station in stations])
        stops = np.array([station.repair / station.servers for station in stations])
        return cls(throughput, 1 - losses.mean(), losses @ stops / (losses.sum() or 1.0))


def buffer_shifts(line: Line, throughput: float, sizes: Floats | None = None) -> Floats:
    """About the places that one disturbance beside each buffer fills or drains, in the buffer's own parts.

    What a buffer loses falls about as 1 / (size + shift). Given ``sizes``, it holds near those.
    """
    stations = [Equivalent.of(*pair) for pair in zip(line.stations, line.visits, strict=True)]
    servers, _, availability, repair, cycle_cv = np.array(stations, float).T
    from_stops, from_cycles = 1 - availability, _LOSS_PER_CV * cycle_cv / np.sqrt(servers)
    losses = from_stops + from_cycles
    if not (losses.any() and line.buffers):
        return np.ones(len(line.buffers))
    per_time = _FILLED_BY_A_STOP * throughput / servers
    targets, elsewhere = [buffer.target for buffer in line.buffers], _ELSEWHERE * losses.mean()
    if sizes is not None:
        beside = np.append(sizes / line.passages, np.inf)
        np.minimum.at(beside, targets, beside[:-1].copy())
        for i, station in enumerate(line.stations):
            if len(station.stops) > 1:
                repair[i] = _felt_repair(station, beside[i] / per_time[i])
    places = from_stops * per_time * repair + from_cycles * _PLACES_PER_CV * cycle_cv * np.sqrt(servers)
    shifts: Floats = places[:-1] + places[targets] + elsewhere * places.sum() / losses.sum()
    shifts /= losses[:-1] + losses[targets] + elsewhere
    shifts *= line.passages
    return shifts


def _felt_repair(station: Station, bridged: float) -> float:
    """The one length of stop whose slope falls as fast as that of all kinds, where a buffer bridges so long.

    A small buffer gains from the jams, and a large one from the breakdowns.
    """
    repairs = np.array([_repair(stop) for stop in station.stops])
    slopes = station.downtime_shares * repairs / (bridged + repairs) ** 2
    return float(slopes.sum() / (slopes @ (1 / (bridged + repairs))) - bridged)


@lru_cache(maxsize=4096)
def sizes_and_fills(
    before: Equivalent, after: Equivalent, typical: Typical, first: bool, last: bool, feeders: int
) -> Floats:
    """For each split of the two stations' slack, the size that holds their losses to it, and its mean fill.

    It is the formula for a reflected Brownian motion, less the size at which that would lose as much as no
    buffer at all does. A ``first`` station is never starved and the ``last`` is never blocked. The
    ``feeders`` of the station after the buffer share its starving equally.
    """
    (chances, rates, variance), (chances_after, rates_after, variance_after) = (
        _output(station, typical) for station in (before, after)
    )
    mean, mean_after = chances @ rates, chances_after @ rates_after
    slack, slack_after = (max(rate - typical.throughput, 1e-7 * rate) for rate in (mean, mean_after))
    blocked = slack * (np.ones(1) if first else SPLITS)[:, None]
    starved = slack_after * (np.ones(1) if last else 1 - SPLITS) / feeders
    other_waits, other_waits_after = slack - blocked, slack_after - starved

    coupled = chances @ np.minimum(rates[:, None], rates_after) @ chances_after
    coupled *= 1 - _LOSS_PER_CV * math.hypot(*(s.cycle_cv / math.sqrt(s.servers) for s in (before, after)))
    worst = np.minimum(mean + _PASSED_ON * other_waits_after, mean_after + _PASSED_ON * other_waits) - coupled
    unbuffered = np.maximum(_UNBUFFERED * worst, 1e-12 * mean)
    spread = _OWN_VARIANCE * (variance + variance_after) / 2
    spread = spread + _WAITING_VARIANCE * typical.throughput * typical.stop * (
        other_waits + other_waits_after
    )
    least = np.minimum(blocked, starved)
    drift = np.abs(blocked - starved) + 1e-6 * least
    sizes = spread * np.log((1 + drift / least) / (1 + drift / unbuffered)) / drift
    return np.array([sizes, 1 / (1 + np.cbrt(starved / blocked))])


@lru_cache(maxsize=1024)
def _output(station: Equivalent, typical: Typical) -> tuple[Floats, Floats, float]:
    """The chance and useful rate of each number of machines up, and the variance rate of the output."""
    count, up = station.servers, np.arange(station.servers + 1)
    chances = np.array([float(math.comb(count, k)) for k in up])
    chances *= station.availability**up * (1 - station.availability) ** (count - up)
    useful = _USEFUL_SPEED * typical.throughput / min(typical.availability, station.availability)
    rates = np.minimum(up * station.speed, useful)
    surplus = np.cumsum(chances * (rates - chances @ rates))[:-1]
    likely = chances[:-1] > 1e-12
    from_stops = 2 * station.repair * np.sum(surplus[likely] ** 2 / (chances * (count - up))[:-1][likely])
    return chances, rates, float(from_stops + typical.throughput * station.cycle_cv**2)
