"""The best buffers for given machines: Newton's method on measured slopes."""

from dataclasses import dataclass

import numpy as np

from bufferopt.optimise.buffers.curvature import Secant
from bufferopt.optimise.buffers.first_guess import guess_buffers, guess_for_budget
from bufferopt.optimise.buffers.local_model import LocalModel, Step, buffer_shifts
from bufferopt.optimise.buffers.tuning import FINE, FINEST, NEGLIGIBLE, ROUGH
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Plan
from bufferopt.optimise.space import Floats, Machines, Space
from evaluator.simulation import event_limit


@dataclass(frozen=True)
class Allocation:
    """Fractional buffers that just meet a goal, as far as the measurements so far can tell."""

    model: LocalModel
    """Centred on them."""
    goal: Goal
    throughput_price: float
    """What a unit of throughput costs at the margin."""
    wip_price: float
    limit: float
    """The throughput that these machines cannot pass with any buffers."""
    affordable_precision: float = 0.0
    """The relative half-width that a simulation of it reaches in a few seconds."""

    @property
    def machines(self) -> Machines:
        return self.model.machines

    @property
    def dearness(self) -> float:
        return self.affordable_precision

    @property
    def buffer_cost(self) -> float:
        return float(self.model.space.guiding_prices @ self.model.buffers)

    @property
    def cost(self) -> float:
        machine_cost = self.model.space.machine_cost(self.machines)
        return machine_cost + self.buffer_cost + self.goal.wip_price * self.model.wip

    @property
    def miss(self) -> float:
        """Above 0 where the goal seems out of reach with these machines."""
        model = self.model
        miss = self.goal.violation(float(model.cost(model.buffers)), model.throughput, model.wip)
        return float(miss) if miss > 5e-4 else 0.0

    def excess_over(self, other: "Allocation") -> float:
        """How much worse it is, in cost."""
        if self.goal.target is not None:
            return self.cost - other.cost
        return (other.model.throughput - self.model.throughput) * min(
            self.throughput_price, other.throughput_price
        )

    def beats(self, other: "Allocation") -> bool:
        if self.miss or other.miss:
            return self.miss < other.miss
        alike = abs(self.model.throughput / other.model.throughput - 1) < 10 * NEGLIGIBLE
        return self.cost < other.cost if alike else self.excess_over(other) < 0

    def precision(self, share: float) -> float:
        """The relative change in throughput that is worth ``share`` of the cost.

        Up to three times as much where simulating is so dear that the user would wait minutes.
        """
        model, prices = self.model, self.model.space.guiding_prices
        if not len(prices):
            return share / 20
        widths = model.buffers + model.shifts
        price = min(self.throughput_price, 1.5 * (prices @ widths) / (model.slopes @ widths))
        # A cheap design need not be sized to a small fraction of one step.
        worth = (
            max(self.cost, 0.3 * float(prices @ model.shifts), 50 * model.space.step * prices.min()) / price
        )
        worth *= np.clip(self.affordable_precision * model.throughput / (FINEST * worth), 1, 3)
        room = self.limit - (self.goal.target or model.throughput)
        return float(share * max(min(worth, 60 * room, model.throughput / 4), 0.0) / model.throughput)


def starting_buffers(space: Space, machines: Machines, goal: Goal, like: Allocation | None) -> Floats:
    """The first guess's buffers, corrected by how far the first guess was off for a similar design."""
    if goal.target is not None:
        throughput, guess = goal.target, guess_buffers(space, goal.target, machines).buffers
    else:
        found, throughput = guess_for_budget(space, goal.budget or 0.0, machines)
        guess = found.buffers
    if like is None or like.miss:
        return guess
    shifts = buffer_shifts(space, machines, throughput)
    if like.goal.target is not None:
        then = guess_buffers(space, like.goal.target, like.machines).buffers
    else:
        then = guess_for_budget(space, like.goal.budget or 0.0, like.machines)[0].buffers
    corrected = (guess + shifts) * (like.model.buffers + shifts) / (then + shifts) - shifts
    return np.clip(corrected, space.lower, space.upper)


def explore(
    estimator: Estimator,
    machines: Machines,
    goal: Goal,
    start: Floats,
    limit: float,
    rival: Allocation | None = None,
) -> Plan[Allocation]:
    """Steps until little is left to gain, or until these machines clearly cannot beat ``rival``."""
    precision = min(1e-3, 0.2 * (1 - goal.target / limit)) if goal.target else 1e-3
    newton = _Newton(estimator, machines, goal, start, limit)
    for _ in range(24 if goal.limits_wip else 14):
        found, gap = yield from newton.step(precision)
        if newton.stuck or (gap < 0.01 and not found.miss):
            break
        if rival and not rival.miss and found.excess_over(rival) > (0.02 + 2.5 * gap) * found.cost:
            break
        precision = found.precision(ROUGH * np.clip(gap / 0.03, 1, 3))
    return found


def refine(estimator: Estimator, found: Allocation, *, thorough: bool) -> Plan[Allocation]:
    """More steps on finer measurements: until the level is right or, if ``thorough``, the shape too."""
    newton = _Newton(estimator.to("refine"), found.machines, found.goal, found.model.buffers, found.limit)
    precision = found.precision(FINE)
    for taken in range(1, 17 if found.goal.limits_wip else 11):
        found, gap = yield from newton.step(precision)
        # The longer it takes, the more of what is left is noise.
        enough = 3e-4 * taken**1.5 * (taken > 2) if thorough else 0.004 * taken
        if newton.stuck or (gap < enough and not found.miss):
            break
    return found


class _Newton:
    """Newton steps on common random numbers, so that the changes of slope show the curvature."""

    def __init__(
        self, estimator: Estimator, machines: Machines, goal: Goal, start: Floats, limit: float
    ) -> None:
        self._estimator, self._machines, self._goal, self._limit = estimator, machines, goal, limit
        self._buffers = start
        self._secants: list[Secant] = []
        self._last: LocalModel | None = None
        self._last_move = np.zeros(len(start))
        self._damping = 1.0
        self._misses: list[float] = []
        self.stuck = False
        """Whether the next step would measure the same design again, or the goal comes no closer."""

    def step(self, precision: float) -> Plan[tuple[Allocation, float]]:
        """The best allocation by the new measurement, and about what share of its cost is in doubt."""
        space, last = self._estimator.space, self._last
        candidate = space.nearest(self._machines, self._buffers)
        performance = yield from self._estimator.measure(candidate, precision, slopes=True)
        model = LocalModel.at(space, candidate, performance, self._secants)
        if last is not None:
            moved = np.log((model.buffers + model.shifts) / (last.buffers + model.shifts))
            if 0.01 < np.abs(moved).max(initial=0.0) < 0.5:
                self._secants.append(Secant(moved, np.log(last.slopes / model.slopes)))
                model = LocalModel.at(space, candidate, performance, self._secants)
        step = model.best(self._goal)
        patience = event_limit(len(self._machines)) / 6
        noise = (performance.throughput_ci95 or 0.0) / model.throughput
        affordable = noise * (performance.effort / patience) ** 0.5
        found = Allocation(
            model.settled(step), self._goal, step.throughput_price, step.wip_price, self._limit, affordable
        )
        gap = _optimality_gap(model, step, self._buffers) / max(found.cost, 1e-9)

        # A step that undoes the one before was too long.
        move = np.log((step.buffers + model.shifts) / (self._buffers + model.shifts))
        before = self._last_move * model.weights
        overshot = move @ before < -0.6 * self._last_move @ before
        self._damping = max(self._damping * 0.6, 0.2) if overshot else min(self._damping * 1.3, 1.0)
        self._last, self._last_move = model, move * self._damping
        self._buffers = (self._buffers + model.shifts) * np.exp(self._last_move) - model.shifts
        self._misses.append(found.miss)
        stalled = len(self._misses) > 3 and found.miss > 0.9 * self._misses[-4] > 0
        self.stuck = stalled or space.nearest(self._machines, step.buffers) == candidate
        return found, gap


def _optimality_gap(model: LocalModel, step: Step, buffers: Floats) -> float:
    """About how far off the cost of the step's buffers may be, given how far they are from ``buffers``."""
    prices = model.space.guiding_prices + step.wip_price * np.abs(model.wip_slopes)
    widths = buffers + model.shifts
    moves = np.log((step.buffers + model.shifts) / widths)
    level = abs(float(prices @ (step.buffers - buffers)))
    return 0.1 * level + 0.5 * abs(float((prices * widths * moves) @ (model.curvature @ moves)))
