"""The inner problem: the stations are chosen, and only the sizes of the buffers are open."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bufferopt.optimise.space import Candidate, Floats, Space, Structure
from evaluator import line as physics

Sizes = tuple[int, ...]

_USEFUL_SPEED = 1.5  # a station gains nothing to speak of from catching up at more than this of the top rate
_AT_KINK = 0.02  # of its size


@dataclass(frozen=True, eq=False)
class BufferProblem:
    """Of a whole line, or of a stretch of one."""

    line: physics.Line
    """With every buffer at its lower bound."""
    lower: Floats
    upper: Floats
    prices: Floats
    guiding_prices: Floats
    """Above 0 even where a place is free, or its buffer would grow without end."""
    step: int
    single_parts: bool
    fixed_cost: float = 0.0
    """Of all but the places."""
    structure: Structure | None = None
    """None for a stretch."""

    @classmethod
    def of(cls, space: Space, structure: Structure, *, single_parts: bool = False) -> "BufferProblem":
        lower, upper = space.bounds(structure)
        line = space.physics(Candidate(structure, _whole(lower)))
        for loop in line.loops:  # a buffer that can hold all the pallets never blocks
            inside = list(line.path(loop)[:-1])
            enough = (loop.pallets // space.step + 1) * space.step
            upper = upper.copy()
            upper[inside] = np.clip(enough, lower[inside], upper[inside])
        fixed_cost = space.least_cost(structure) - float(space.prices @ lower)
        prices = space.prices, space.guiding_prices
        return cls(line, lower, upper, *prices, space.step, single_parts, fixed_cost, structure)

    @property
    def mean_price(self) -> float:
        return float(self.guiding_prices.mean()) if len(self.prices) else 1.0

    @property
    def is_monotone(self) -> bool:
        """Whether more places never lower throughput. A longer conveyor in a loop ties up more pallets."""
        line = self.line
        return not any(line.buffers[i].time_per_place for loop in line.loops for i in line.path(loop)[:-1])

    @cached_property
    def conveys(self) -> bool:
        return any(buffer.is_conveyor for buffer in self.line.buffers)

    def most_carried(self, buffers: Floats) -> Floats:
        """The throughput at which parts in transit fill a conveyor. Of one design, or of a row each."""
        transit, per_place = np.array([(b.transit_time, b.time_per_place) for b in self.line.buffers]).T
        times = (transit + per_place * buffers) * self.line.passages
        most: Floats = np.divide(buffers, times, out=np.full(times.shape, np.inf), where=times > 0).min(-1)
        return most

    @cached_property
    def top_rate(self) -> float:
        """In finished parts, while no machine is down."""
        return min(
            s.capacity / visits for s, visits in zip(self.line.stations, self.line.visits, strict=True)
        )

    @cached_property
    def full_speed_sizes(self) -> Floats:
        """A fluid's conveyor that is smaller slows the station before it, even while that catches up.

        Throughput has a kink there. It is 0 where the size of a buffer sets no such limit.
        """
        line = self.line
        rates = [
            min(line.stations[b.source].capacity / line.visits[b.source], _USEFUL_SPEED * self.top_rate)
            for b in line.buffers
        ]
        sizes, free = conveyor_places(line, np.array(rates))
        return np.where((free > 0.1) & (not self.single_parts), np.ceil(sizes / self.step) * self.step, 0.0)

    def slowing(self, buffers: Floats, *, clearly: bool = False) -> NDArray[np.bool_]:
        """Which conveyors are at their kink or below it, or else ``clearly`` below."""
        kinks = self.full_speed_sizes
        return (kinks > 0) & (buffers <= kinks * (1 - _AT_KINK if clearly else 1 + _AT_KINK))

    def least_to_carry(self, rate: float) -> Floats:
        """The lower bounds, raised to what parts in transit take up.

        A fluid also leaves room for the parts that machines hand over at once, which it does not see.
        """
        if not self.conveys:
            return self.lower
        line = self.line
        in_transit, free = conveyor_places(line, rate)
        at_once = [
            (line.stations[b.source].servers + line.stations[b.target].servers * b.per_assembly - 2)
            * (b.is_conveyor and not self.single_parts)
            for b in line.buffers
        ]
        return np.clip(in_transit + at_once / free, self.lower, self.upper)

    def cost(self, buffers: Floats) -> Floats:
        """Of one design, or of a row each."""
        cost: Floats = self.fixed_cost + buffers @ self.prices
        return cost

    def design(self, sizes: Sizes) -> Candidate | physics.Line:
        """For an estimator. A stretch is no design of the user's line, so it goes as bare physics."""
        return Candidate(self.structure, sizes) if self.structure else self.line.with_sizes(sizes)

    def candidate(self, sizes: Sizes) -> Candidate:
        assert self.structure is not None
        return Candidate(self.structure, sizes)

    def nearest(self, buffers: Floats) -> Sizes:
        """Whole steps within the bounds, and enough of them for the pallets to move."""
        sizes = np.clip(np.round(buffers / self.step) * self.step, self.lower, self.upper)
        for inside, needed in self._places_for_pallets:
            while (lacking := needed - sizes[inside].sum()) > 0:
                growing = [i for i in inside if sizes[i] < self.upper[i]]
                if not growing:
                    break
                growing.sort(key=lambda i: (self.prices[i], sizes[i]))
                steps = int(np.ceil(lacking / self.step))
                sizes[growing[:steps]] += max(steps // len(growing), 1) * self.step
                sizes = np.minimum(sizes, self.upper)
        return _whole(sizes)

    def largest_equal(self, cost: float) -> int:
        """The largest size that every buffer can have for this cost, as far as its bounds allow."""
        sizes = range(0, int(self.upper.max()) + 1, self.step)
        dearer = bisect_right(sizes, cost, key=lambda n: float(self.cost(np.clip(n, self.lower, self.upper))))
        return sizes[max(dearer - 1, 0)]

    def allows(self, buffers: Floats) -> NDArray[np.bool_]:
        """Whether a design, or each row, keeps the bounds and lets the pallets move."""
        allowed = ((buffers >= self.lower) & (buffers <= self.upper)).all(-1)
        for inside, needed in self._places_for_pallets:
            allowed = allowed & (buffers[..., inside].sum(-1) >= needed)
        return np.asarray(allowed)

    @cached_property
    def _places_for_pallets(self) -> list[tuple[list[int], float]]:
        """The buffers of each loop, and the places that they need for one to be free."""
        found = []
        for loop in self.line.loops:
            inside = list(self.line.path(loop)[:-1])
            elsewhere = self.line.room(loop, on_machines=self.single_parts) - self.lower[inside].sum()
            found.append((inside, float(np.floor(loop.pallets - elsewhere)) + 1))
        return found

    def stretch(self, stations: Sequence[int]) -> "BufferProblem":
        """Some joined stations, in order and with whole loops only, as a line that nothing else holds up."""
        number = {station: k for k, station in enumerate(stations)}
        inner = list(stations[:-1])
        buffers = [self.line.buffers[i] for i in inner]
        line = physics.Line(
            [self.line.stations[i] for i in stations],
            [replace(b, source=number[b.source], target=number[b.target]) for b in buffers],
            [
                replace(loop, first=number[loop.first], last=number[loop.last])
                for loop in self.line.loops
                if loop.last in number
            ],
        )
        arrays = self.lower[inner], self.upper[inner], self.prices[inner], self.guiding_prices[inner]
        return BufferProblem(line, *arrays, self.step, self.single_parts)

    def parts_per_finished(self, station: int) -> float:
        """A stretch that ends at this station must make so many good parts for each finished one."""
        return (*self.line.passages, 1.0)[station]

    def stretches_between(self, cuts: Iterable[int]) -> list[list[int]]:
        """The groups of stations that stay joined when these buffers are taken out."""
        ends, cut = list(range(len(self.line.stations))), set(cuts)
        for buffer in reversed(self.line.buffers):
            if buffer.source not in cut:
                ends[buffer.source] = ends[buffer.target]
        groups: dict[int, list[int]] = {}
        for station, end in enumerate(ends):
            groups.setdefault(end, []).append(station)
        return list(groups.values())


def conveyor_places(line: physics.Line, throughput: float | Floats) -> tuple[Floats, Floats]:
    """For each buffer, the size that parts in transit would just fill, and the free share of a further place.

    They follow from Little's law, and are 0 and 1 where there is no conveyor.
    """
    flows = throughput * np.array(line.passages)
    free = np.maximum(1 - flows * [buffer.time_per_place for buffer in line.buffers], 0.01)
    return flows * [buffer.transit_time for buffer in line.buffers] / free, free


def _whole(sizes: Floats) -> Sizes:
    return tuple(int(size) for size in sizes)
