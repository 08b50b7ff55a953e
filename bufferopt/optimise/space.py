"""The designs that a line allows, and what each costs."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bufferopt.errors import InputError
from bufferopt.model import Line, Station
from evaluator import line as physics
from evaluator.checks import whole

Floats = NDArray[np.float64]


class Choice(NamedTuple):
    """What stands at one station: which of its options, and how many of them."""

    option: int
    servers: int


Machines = tuple[Choice, ...]


def with_choice(machines: Machines, i: int, choice: Choice) -> Machines:
    return (*machines[:i], choice, *machines[i + 1 :])


@dataclass(frozen=True)
class Candidate:
    machines: Machines
    buffers: tuple[int, ...]


class Space:
    def __init__(self, line: Line, step: int = 1) -> None:
        step = whole("step", step, most=physics.MAX_BUFFER)
        self.line, self.step = line, step
        self.options = [(station, *station.alternatives) for station in line.stations]
        buffered = line.stations[:-1]
        self.prices = np.array([station.buffer_cost for station in buffered])
        self.lower = np.array([math.ceil(station.min_buffer / step) * step for station in buffered], float)
        most = [physics.MAX_BUFFER if s.max_buffer is None else s.max_buffer for s in buffered]
        self.upper = np.minimum(most, physics.MAX_BUFFER) // step * step
        for i in np.flatnonzero(self.lower > self.upper):
            raise InputError(
                f"{line.locate(buffered[i], 'min_buffer')}: no multiple of {step} lies between "
                f"min_buffer ({buffered[i].min_buffer:g}) and max_buffer ({most[i]:g})"
            )
        if all(kind.mtbf is None for options in self.options for kind in options):
            self.upper = self.lower  # without failures a buffer adds nothing
        # A free place still gets a small price, or its buffer would grow without end.
        least_price = self.prices[self.prices > 0].min() if self.prices.any() else 0.01
        self.guiding_prices = np.maximum(self.prices, 0.01 * least_price)
        self.mean_price = float(self.guiding_prices.mean()) if buffered else 1.0
        self._stations: dict[tuple[int, Choice], physics.Station] = {}

    def station(self, i: int, choice: Choice) -> physics.Station:
        if (i, choice) not in self._stations:
            kind = self.options[i][choice.option].physics()
            self._stations[i, choice] = replace(kind, servers=choice.servers)
        return self._stations[i, choice]

    def stations(self, machines: Machines) -> tuple[physics.Station, ...]:
        return tuple(self.station(i, choice) for i, choice in enumerate(machines))

    def physics(self, candidate: Candidate) -> physics.Line:
        return physics.Line(self.stations(candidate.machines), candidate.buffers)

    def designed_line(self, candidate: Candidate) -> Line:
        stations = tuple(
            replace(options[choice.option], servers=choice.servers, alternatives=())
            for options, choice in zip(self.options, candidate.machines, strict=True)
        )
        return replace(self.line, stations=stations, buffers=candidate.buffers)

    def option_names(self, machines: Machines) -> tuple[str | None, ...]:
        return tuple(options[c.option].option for options, c in zip(self.options, machines, strict=True))

    def nearest(self, machines: Machines, buffers: Floats) -> Candidate:
        sizes = np.clip(np.round(buffers / self.step) * self.step, self.lower, self.upper)
        return Candidate(machines, tuple(int(size) for size in sizes))

    def choice_cost(self, i: int, choice: Choice) -> float:
        return choice.servers * (self.options[i][choice.option].server_cost or 0.0)

    def machine_cost(self, machines: Machines) -> float:
        return sum(self.choice_cost(i, choice) for i, choice in enumerate(machines))

    def cost(self, candidate: Candidate) -> float:
        return self.machine_cost(candidate.machines) + float(self.prices @ candidate.buffers)

    def least_cost(self, machines: Machines) -> float:
        return self.machine_cost(machines) + float(self.prices @ self.lower)

    def ceiling(self, machines: Machines) -> float:
        return min(station.standalone_rate for station in self.stations(machines))

    @property
    def machines_are_free(self) -> bool:
        return any(len(options) > 1 or options[0].servers_are_free for options in self.options)

    def suffices(self, i: int, choice: Choice, throughput: float) -> bool:
        """Whether the station alone can make ``throughput``: with room to spare, if the line has failures."""
        rate = self.station(i, choice).standalone_rate
        steady = len(self.options) == 1 or all(any(s.mtbf is None for s in o) for o in self.options)
        return rate >= throughput * (1 - 1e-12) if steady else rate > throughput

    def choices(self, i: int, throughput: float, *, spare: int = 8) -> list[Choice]:
        """Of each option, the fewest machines that can make ``throughput`` and some ``spare`` counts more."""
        found = []
        for option, kind in enumerate(self.options[i]):
            counts = kind.server_range
            least = max(counts.start, int(throughput / (kind.speed * kind.availability)))
            for servers in range(least, min(counts.stop, least + 2 + spare + least // 4)):
                if self.suffices(i, Choice(option, servers), throughput):
                    found.append(Choice(option, servers))
        return found

    def strongest(self, i: int, among: Iterable[Choice] | None = None) -> Choice:
        if among is None:
            among = (Choice(k, kind.server_range[-1]) for k, kind in enumerate(self.options[i]))
        return max(among, key=lambda choice: self.station(i, choice).standalone_rate)

    def cheapest(self) -> Candidate:
        def cheapest_at(i: int, options: tuple[Station, ...]) -> Choice:
            # Machines that cost nothing might as well be there.
            choices = [
                Choice(k, kind.server_range[-1 if kind.max_servers and not kind.server_cost else 0])
                for k, kind in enumerate(options)
            ]
            return min(choices, key=lambda c: (self.choice_cost(i, c), -self.station(i, c).standalone_rate))

        return self.nearest(tuple(cheapest_at(*pair) for pair in enumerate(self.options)), self.lower)
