"""The designs that a line allows, and what each costs."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bufferopt.errors import InputError, OutOfReachError
from bufferopt.model import Line, Station
from evaluator import line as physics
from evaluator.checks import whole
from evaluator.line import Line as Physics

Floats = NDArray[np.float64]


class Choice(NamedTuple):
    """What stands at one station: which of its options, and how many of them."""

    option: int
    servers: int


Machines = tuple[Choice, ...]


def with_choice(machines: Machines, i: int, choice: Choice) -> Machines:
    return (*machines[:i], choice, *machines[i + 1 :])


@dataclass(frozen=True, order=True)
class Structure:
    """All of a design but the sizes of its buffers."""

    machines: Machines
    pallets: tuple[int, ...] = ()
    """For each loop, in the order of ``Line.loop_starts``."""
    unbuilt: tuple[int, ...] = ()
    """The buffers that get no places, in order."""


@dataclass(frozen=True)
class Candidate:
    structure: Structure
    buffers: tuple[int, ...]


class Space:
    def __init__(self, line: Line, step: int = 1, max_buffers: int | None = None) -> None:
        self.line, self.step = line, whole("step", step, most=physics.MAX_BUFFER)
        self.options = [(station, *station.alternatives) for station in line.stations]
        self.loop_ends = [line.stations[last] for last in line.loop_starts]
        buffered = line.stations[:-1]
        self.prices = np.array([station.buffer_cost for station in buffered])
        self.fixed_prices = np.array([station.buffer_fixed_cost for station in buffered])
        # A free place still gets a small price, or its buffer would grow without end.
        least_price = self.prices[self.prices > 0].min() if self.prices.any() else 0.01
        self.guiding_prices = np.maximum(self.prices, 0.01 * least_price)
        self.mean_price = float(self.guiding_prices.mean()) if buffered else 1.0
        self._lower, self._upper = self._buffer_bounds()
        self.most_unrequired = self._most_unrequired(max_buffers)
        """How many buffers may be built, beside those that must have places."""
        could = np.flatnonzero((self._lower == 0) & (self._upper > 0)).tolist()
        self.sites = [i for i in could if self.fixed_prices[i] or len(could) > self.most_unrequired]
        """The buffers of which it is a decision whether to build them at all."""
        # A station's least count must hold whichever options follow it, so those are taken to scrap least.
        thrifty = [min(options, key=lambda kind: kind.scrap) for options in self.options]
        visits = replace(line, stations=tuple(thrifty)).visits
        self._good_parts = [count * (1 - kind.scrap) for count, kind in zip(visits, thrifty, strict=True)]
        self._stations: dict[tuple[int, Choice], physics.Station] = {}
        drawn = self._line([Choice(0, 1)] * len(self.options), self._lower, [1] * len(self.loop_ends))
        self._loop_buffers = [drawn.path(loop)[:-1] for loop in drawn.loops]

    def _buffer_bounds(self) -> tuple[Floats, Floats]:
        line, step, buffered = self.line, self.step, self.line.stations[:-1]
        lower = np.array([math.ceil(max(s.min_buffer, s.is_conveyor) / step) * step for s in buffered], float)
        most = [physics.MAX_BUFFER if s.max_buffer is None else s.max_buffer for s in buffered]
        upper = np.minimum(most, physics.MAX_BUFFER) // step * step
        for i in np.flatnonzero(lower > upper):
            raise InputError(
                f"{line.locate(buffered[i], 'min_buffer')}: no multiple of {step} lies between "
                f"min_buffer ({max(buffered[i].min_buffer, 1):g}) and max_buffer ({most[i]:g})"
            )
        clockwork = not line.loop_starts and all(
            _is_steady(kind) and not kind.is_conveyor and kind.per_assembly == 1
            for options in self.options
            for kind in options
        )
        return lower, lower if clockwork else upper  # where nothing disturbs the flow a buffer adds nothing

    def _most_unrequired(self, max_buffers: int | None) -> int:
        if max_buffers is None:
            return len(self.prices)
        required = [self.line.stations[i].name for i in np.flatnonzero(self._lower)]
        if len(required) > whole("max_buffers", max_buffers, least=0):
            raise OutOfReachError(
                f"A design with at most {max_buffers} buffers is out of reach. Those after "
                f"{', '.join(required)} must have places, as they are conveyors or have a min_buffer."
            )
        return int(max_buffers) - len(required)

    @property
    def machines_are_free(self) -> bool:
        return any(len(options) > 1 or options[0].servers_are_free for options in self.options)

    @property
    def has_choices(self) -> bool:
        """Whether there is more than one structure."""
        free_pallets = any(len(end.pallet_range) > 1 for end in self.loop_ends)
        return self.machines_are_free or free_pallets or bool(self.sites)

    def bounds(self, structure: Structure) -> tuple[Floats, Floats]:
        """Of each buffer's size. One that is paid for has at least one step."""
        lower = np.maximum(self._lower, self.step * ((self.fixed_prices > 0) & (self._upper > 0)))
        upper = self._upper.copy()
        lower[list(structure.unbuilt)] = upper[list(structure.unbuilt)] = 0
        return lower, upper

    def structure(self, machines: Machines) -> Structure:
        """With every buffer, and pallets to keep each loop working through a stop at each of its stations."""
        line = self._line(machines, self._lower + self.step, [1] * len(self.loop_ends))
        pallets = []
        for loop, end in zip(line.loops, self.loop_ends, strict=True):
            stations = [line.stations[i] for i in line.path(loop)]
            waits = sum((station.mttr or 0.0) / station.servers / 2 for station in stations)
            waits += loop.return_time + sum(line.buffers[i].crossing_time for i in line.path(loop)[:-1])
            count = (
                sum(station.servers for station in stations) + line.ceiling * line.visits[loop.last] * waits
            )
            pallets.append(min(max(math.ceil(count), end.pallet_range[0]), end.pallet_range[-1]))
        return Structure(machines, tuple(pallets))

    def nearest(self, structure: Structure, buffers: Floats) -> Candidate:
        sizes = np.clip(np.round(buffers / self.step) * self.step, *self.bounds(structure))
        return Candidate(structure, tuple(int(size) for size in sizes))

    def cheapest(self) -> Candidate:
        def cheapest_at(i: int, options: tuple[Station, ...]) -> Choice:
            # Machines that cost nothing might as well be there.
            choices = [
                Choice(k, kind.server_range[-1 if kind.max_servers and not kind.server_cost else 0])
                for k, kind in enumerate(options)
            ]
            return min(choices, key=lambda choice: (self.choice_cost(i, choice), -self.rate(i, choice)))

        machines = tuple(cheapest_at(*pair) for pair in enumerate(self.options))
        pallets = tuple(end.pallet_range[0] for end in self.loop_ends)
        unbuilt = list(self.sites)
        for i in sorted(self.sites, key=lambda i: (self.fixed_prices[i], -self._upper[i])):
            if i in self.jammed(unbuilt) and len(self.sites) - len(unbuilt) < self.most_unrequired:
                unbuilt.remove(i)
        return self.nearest(Structure(machines, pallets, tuple(unbuilt)), self._lower)

    def jammed(self, unbuilt: Collection[int]) -> list[int]:
        """The unbuilt buffers of those loops that are left without room for even their fewest pallets."""
        found = []
        for end, inside in zip(self.loop_ends, self._loop_buffers, strict=True):
            room = sum(self._upper[i] for i in inside if i not in unbuilt)
            if end.return_buffer is not None and end.pallet_range[0] >= room + end.return_buffer:
                found += [i for i in inside if i in unbuilt]
        return found

    # What a design is

    def station(self, i: int, choice: Choice) -> physics.Station:
        if (i, choice) not in self._stations:
            kind = self.options[i][choice.option].physics()
            self._stations[i, choice] = replace(kind, servers=choice.servers)
        return self._stations[i, choice]

    def physics(self, candidate: Candidate) -> Physics:
        return self._line(candidate.structure.machines, candidate.buffers, candidate.structure.pallets)

    def _line(self, machines: Iterable[Choice], sizes: Iterable[float], pallets: Iterable[int]) -> Physics:
        return physics.Line(
            [self.station(i, choice) for i, choice in enumerate(machines)],
            [self.line.buffer(i, size) for i, size in enumerate(sizes)],
            [self.line.loop(*pair) for pair in zip(self.line.loop_starts, pallets, strict=True)],
        )

    def designed_line(self, candidate: Candidate) -> Line:
        pallets = dict(zip(self.line.loop_starts, candidate.structure.pallets, strict=True))
        stations = tuple(
            replace(self.options[i][option], servers=servers, alternatives=(), pallets=pallets.get(i))
            for i, (option, servers) in enumerate(candidate.structure.machines)
        )
        return replace(self.line, stations=stations, buffers=candidate.buffers)

    def option_names(self, machines: Machines) -> tuple[str | None, ...]:
        return tuple(options[c.option].option for options, c in zip(self.options, machines, strict=True))

    # What it costs

    def choice_cost(self, i: int, choice: Choice) -> float:
        return choice.servers * (self.options[i][choice.option].server_cost or 0.0)

    def machine_cost(self, machines: Machines) -> float:
        return sum(self.choice_cost(i, choice) for i, choice in enumerate(machines))

    def cost(self, candidate: Candidate) -> float:
        structure, sizes = candidate.structure, np.array(candidate.buffers, float)
        pallets = sum(
            n * (end.pallet_cost or 0.0) for n, end in zip(structure.pallets, self.loop_ends, strict=True)
        )
        places = self.prices @ sizes + self.fixed_prices @ (sizes > 0)
        return float(self.machine_cost(structure.machines) + pallets + places)

    def least_cost(self, structure: Structure) -> float:
        return self.cost(self.nearest(structure, self._lower))

    # What its machines can make

    def rate(self, i: int, choice: Choice) -> float:
        """The finished parts per time unit that the station could sustain."""
        station = self.station(i, choice)
        return station.standalone_rate * (1 - station.scrap) / self._good_parts[i]

    def ceiling(self, structure: Structure) -> float:
        return self._line(structure.machines, self._lower, structure.pallets).ceiling

    def suffices(self, i: int, choice: Choice, throughput: float) -> bool:
        """Whether the station alone can make ``throughput``: with room to spare, unless all run steadily."""
        if (rate := self.rate(i, choice)) > throughput * (1 + 1e-12):
            return True
        steady = len(self.options) == 1 or all(any(map(_is_steady, options)) for options in self.options)
        return steady and rate >= throughput * (1 - 1e-12)

    def choices(self, i: int, throughput: float, *, spare: int = 8) -> list[Choice]:
        """Of each option, the fewest machines that can make ``throughput`` and some ``spare`` counts more."""
        found = []
        for option, kind in enumerate(self.options[i]):
            counts = kind.server_range
            least = min(max(counts[0], int(throughput / self.rate(i, Choice(option, 1)))), counts[-1])
            for servers in range(least, min(counts.stop, least + 2 + spare + least // 4)):
                if self.suffices(i, Choice(option, servers), throughput):
                    found.append(Choice(option, servers))
        return found

    def strongest(self, i: int, among: Iterable[Choice] | None = None) -> Choice:
        if among is None:
            among = (Choice(k, kind.server_range[-1]) for k, kind in enumerate(self.options[i]))
        return max(among, key=lambda choice: self.rate(i, choice))


def _is_steady(kind: Station) -> bool:
    return not (kind.stops or kind.cycle_cv)
