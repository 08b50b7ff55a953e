"""The plan of `search`: the cheapest design for each of many targets, added where the curve needs them."""

import math
from dataclasses import dataclass, field

import numpy as np

from bufferopt.errors import OutOfReachError
from bufferopt.optimise.buffers.allocation import FINE, Allocation, refine
from bufferopt.optimise.buffers.rounding import best_whole
from bufferopt.optimise.estimators import Estimators
from bufferopt.optimise.frontier.spacing import first_targets, next_targets
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Measured, Plan, together
from bufferopt.optimise.reach import find_limit, strengthened
from bufferopt.optimise.space import Candidate, Choice, Machines, Space
from bufferopt.optimise.structure.machines import Known, best_allocations, first_allocation
from evaluator.performance import Performance
from evaluator.simulation import DEFAULT_PRECISION

Point = tuple[Candidate, Performance]

_COARSEST = 5e-4  # precision of a reported throughput
_WIP_PRICES = (1.5, 8.0)  # times the mean price of a place
_OPEN_ENDED = 3  # machines added to a station without max_servers, when the user names no end


def most_machines(space: Space, throughput: float | None) -> Machines:
    """Those at the far end of a frontier that is to reach ``throughput``."""

    def most(i: int) -> Choice:
        choices = space.choices(i, throughput, spare=_OPEN_ENDED) if throughput else []
        for option, kind in enumerate(space.options[i]):
            counts = kind.server_range
            open_end = counts[-1] if kind.max_servers else max(kind.servers, counts[0]) + _OPEN_ENDED
            choices.append(Choice(option, min(open_end, counts[-1])))
        return space.strongest(i, choices)

    return tuple(most(i) for i in range(len(space.options)))


@dataclass
class Tracing:
    estimators: Estimators
    low: float | None
    high: float | None
    marked: float | None
    """A throughput that gets a point of its own."""
    count: int
    with_wip: bool
    precision: float | None
    points: list[Point] = field(default_factory=list)
    reached: float = 0.0
    """The highest target that was tried."""
    _known: Known = field(default_factory=Known)

    def plan(self) -> Plan[None]:
        estimator, space = self.estimators.main, self.estimators.main.space
        cheapest = space.cheapest()
        floor = (yield from estimator.measure(cheapest, 1e-3)).throughput
        low = max(floor, self.low or 0.0)
        machines = most_machines(space, self.high or self.low)
        if self.low:
            machines, _ = yield from strengthened(estimator, machines, self.low)
        limit = (yield from find_limit(estimator, machines)).throughput
        high = limit - min(0.01 * limit, 0.04 * (limit - low))
        if self.high and self.high < limit * (1 - 1e-4):
            high = self.high
        self.reached = high

        designs = {cheapest: DEFAULT_PRECISION} if low == floor else {}
        if high > low * (1 + 1e-6) or not designs:
            for found in (yield from self._trace(low, high, limit)):
                designs.setdefault(best_whole(found.model, found.goal), _reporting_precision(found))
        yield from self.finish(designs)

    def finish(self, designs: dict[Candidate, float]) -> Plan[None]:
        """Measures designs, each to its precision, on common random numbers that the search never used."""
        final = self.estimators.final
        figures = yield from together(
            final.measure(design, self.precision or min(precision, _COARSEST), 100)
            for design, precision in designs.items()
        )
        self.points = _undominated(
            final.space, list(zip(designs, figures, strict=True)), with_wip=self.with_wip
        )

    def best_of(self, history: list[Measured]) -> list[Point]:
        """The frontier of whatever was measured, for a search that ended without one."""
        latest = {measured.candidate: measured.performance for measured in history}
        best = _undominated(self.estimators.main.space, list(latest.items()), with_wip=self.with_wip)
        best = [p for p in best if (self.low or 0.0) <= p[1].throughput <= (self.high or math.inf)] or best
        return [
            best[k] for k in np.linspace(0, len(best) - 1, min(self.count, len(best))).round().astype(int)
        ]

    def guess(self) -> Plan[list[Point]]:
        """A quick look at the cheapest design, for a search that was stopped before it had any."""
        cheapest = self.estimators.main.space.cheapest()
        return [(cheapest, (yield from self.estimators.main.measure(cheapest, 0.01)))]

    def _trace(self, low: float, high: float, limit: float) -> Plan[list[Allocation]]:
        space = self.estimators.main.space
        count = max(self.count // 2, 2) if self.with_wip else self.count
        targets = first_targets(low, high, count, limit)
        if self.marked and low < self.marked < high:  # a little above it, so that the noise leaves it met
            margin = 2 * (self.precision or _COARSEST) * self.marked
            targets = sorted({*targets, self.marked + min(margin, (limit - self.marked) / 50)})
        if self.estimators.first != self.estimators.main:
            yield from together(self._shape(target) for target in targets)
        curve: dict[float, Allocation] = {}
        tried: set[float] = set()
        while targets and len(tried) < 4 * count:
            tried.update(targets)
            results = yield from together(self._cheapest(Goal(target=target)) for target in targets)
            curve |= {target: found for target, found in zip(targets, results, strict=True) if found}
            targets = [t for t in next_targets(curve, count, limit) if t not in tried]
        found = [curve[target] for target in sorted(curve)]
        if self.with_wip and len(space.prices):
            prices = [price * space.mean_price for price in _WIP_PRICES]
            goals = [
                Goal(target=target, wip_price=price) for target in sorted(curve)[1::2] for price in prices
            ]
            found += filter(None, (yield from together(map(self._cheapest, goals))))
        return found

    def _shape(self, target: float) -> Plan[None]:
        try:
            found = yield from first_allocation(self.estimators.first, Goal(target=target), self._known)
        except OutOfReachError:
            return
        self._known.allocations.append(found)

    def _cheapest(self, goal: Goal) -> Plan[Allocation | None]:
        estimator = self.estimators.main
        rivals = max(4, 80 // len(estimator.space.options))
        try:
            found, *_ = yield from best_allocations(estimator, goal, self._known, rivals=rivals)
        except OutOfReachError:
            return None
        if not estimator.space.machines_are_free:  # the choice of machines has refined it already
            found = yield from refine(estimator, found, thorough=False)
            self._known.allocations.append(found)
        return found


def _undominated(space: Space, points: list[Point], *, with_wip: bool) -> list[Point]:
    """By rising cost."""
    kept: list[Point] = []
    for point in sorted(points, key=lambda point: (space.cost(point[0]), -point[1].throughput, point[1].wip)):
        figures = point[1]
        if not any(
            p.throughput >= figures.throughput and (p.wip <= figures.wip or not with_wip) for _, p in kept
        ):
            kept.append(point)
    return kept


def _reporting_precision(found: Allocation) -> float:
    """Worth 0.2% of the cost where that takes a moment, and at most half a percent."""
    return float(np.clip(6 * found.dearness, found.precision(0.4 * FINE), found.precision(FINE)))
