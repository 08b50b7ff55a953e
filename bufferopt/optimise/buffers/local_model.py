"""Throughput near one design, to second order, and the best buffers according to it.

The variables are the logarithms of the buffers' sizes, each shifted by about the places that one stop
fills. The slopes are measured, and curvature.py estimates how they change.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from bufferopt.optimise.buffers.curvature import Secant, curvature
from bufferopt.optimise.buffers.tuning import NEGLIGIBLE, TRUST_RADIUS
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.space import Candidate, Floats, Machines, Space
from evaluator.performance import Performance


@dataclass(frozen=True)
class Step:
    """The best buffers under a model, and the prices at which they are best."""

    buffers: Floats
    throughput_price: float
    wip_price: float


@dataclass(frozen=True)
class LocalModel:
    space: Space
    machines: Machines
    buffers: Floats
    throughput: float
    wip: float
    slopes: Floats
    wip_slopes: Floats
    shifts: Floats
    curvature: Floats
    """The fall in the logarithm of each slope, per unit of each variable."""
    weights: Floats
    """Scales the rows of the curvature to a symmetric matrix."""
    gains: Floats
    """The relative gain in throughput per unit of each variable, just as it was measured."""

    @classmethod
    def at(
        cls, space: Space, candidate: Candidate, performance: Performance, secants: Sequence[Secant] = ()
    ) -> "LocalModel":
        buffers = np.array(candidate.buffers, float)
        shifts = buffer_shifts(space, candidate.machines, performance.throughput)
        widths, prices = buffers + shifts, space.guiding_prices
        slopes = np.maximum(performance.throughput_slopes, 1e-9 * performance.throughput / widths)
        usual = prices * (slopes @ widths) / (prices @ widths) if len(prices) else prices
        slopes = np.maximum(slopes, 0.01 * usual)  # a short run may never have seen a buffer matter
        weights = widths * np.sqrt(slopes * usual)
        return cls(
            space,
            candidate.machines,
            buffers,
            performance.throughput,
            performance.wip,
            slopes,
            np.array(performance.wip_slopes),
            shifts,
            curvature(space.stations(candidate.machines), performance, weights, secants),
            weights,
            performance.throughput_slopes * widths / performance.throughput,
        )

    def cost(self, buffers: Floats) -> Floats:
        cost: Floats = self.space.machine_cost(self.machines) + buffers @ self.space.prices
        return cost

    def predict(self, buffers: Floats) -> tuple[Floats, Floats]:
        """Throughput and work in process, for one design or a row each."""
        widths = self.buffers + self.shifts
        moves = np.log((buffers + self.shifts) / widths)
        growth = np.clip(moves - moves @ self.curvature.T, -2.0, 2.0) + 1e-12
        gain = (moves * np.expm1(growth) / growth) @ (self.slopes * widths)
        return self.throughput + gain, np.maximum(self.wip + (buffers - self.buffers) @ self.wip_slopes, 0.0)

    def moved_to(self, buffers: Floats, throughput: float, wip: float) -> "LocalModel":
        """Centred on a measurement that came without slopes."""
        moves = np.log((buffers + self.shifts) / (self.buffers + self.shifts))
        slopes = self.slopes * np.exp(np.clip(-self.curvature @ moves, -3.0, 3.0))
        return replace(self, buffers=buffers, throughput=throughput, wip=wip, slopes=slopes)

    def settled(self, step: Step) -> "LocalModel":
        """Centred on the step's buffers, with the slopes that they have if they are the optimum."""
        slopes = self._prices(step.wip_price) / step.throughput_price
        slopes = np.where(step.buffers <= self.space.lower, np.minimum(slopes, self.slopes), slopes)
        slopes = np.where(step.buffers >= self.space.upper, np.maximum(slopes, self.slopes), slopes)
        throughput, wip = map(float, self.predict(step.buffers))
        return replace(self, buffers=step.buffers, slopes=slopes, throughput=throughput, wip=wip)

    def best(self, goal: Goal) -> Step:
        """The best buffers within the trust region, or those that miss the goal least."""
        if not len(self.buffers):
            return Step(self.buffers, 1.0, goal.wip_price)
        free = self._best_at(goal, goal.wip_price)
        if not goal.limits_wip:
            return free
        if goal.wip_excess(*self.predict(free.buffers)) < -1e-3 * (1 + self.wip):
            return free
        steps = [free, *(self._best_at(goal, price) for price in self._wip_prices())]
        order = [self._order(goal, step.buffers) for step in steps]
        k = order.index(min(order))
        if goal.target and k and order[k][0] == 0:  # the least price that keeps the limit
            low, found = steps[k - 1].wip_price, steps[k]
            for _ in range(7):
                middle = self._best_at(goal, (low + found.wip_price) / 2)
                low, found = (
                    (low, middle) if self._order(goal, middle.buffers)[0] == 0 else (middle.wip_price, found)
                )
            return found
        return steps[k]

    def _wip_prices(self) -> Floats:
        return self.space.mean_price * np.geomspace(0.1, 300, 12)

    def _order(self, goal: Goal, buffers: Floats) -> tuple[float, float]:
        (throughput, wip), cost = self.predict(buffers), self.cost(buffers)
        return float(goal.violation(cost, throughput, wip)), float(cost if goal.target else -throughput)

    def _prices(self, wip_price: float) -> Floats:
        prices = self.space.guiding_prices
        effective: Floats = np.maximum(
            prices + wip_price * self.wip_slopes, prices * (0.1 + 0.004 * wip_price / self.space.mean_price)
        )
        return effective

    def _best_at(self, goal: Goal, wip_price: float) -> Step:
        """Searches the price of throughput at which the buffers just meet the target, or spend the budget."""
        widths, prices = self.buffers + self.shifts, self._prices(wip_price)
        low = np.maximum(np.log((self.space.lower + self.shifts) / widths), -TRUST_RADIUS)
        high = np.minimum(np.log((self.space.upper + self.shifts) / widths), TRUST_RADIUS)
        if goal.budget is not None:  # money is left over rather than spent on places that gain nothing
            high = np.where(self.gains < NEGLIGIBLE, 0.0, high)
        hessian = self.curvature * self.weights[:, None]
        worth = np.log(self.slopes / prices)
        worth_now = float(np.log((self.slopes @ widths) / (prices @ widths)))
        held = np.zeros(len(widths), np.int8)

        def buffers_at(level: float) -> Floats:
            pull = self.weights * (np.clip(worth - worth_now, -4.0, 4.0) + level)
            moves = _bounded_minimum(hessian, pull, low, high, held)
            buffers = np.clip(widths * np.exp(moves) - self.shifts, self.space.lower, self.space.upper)
            return np.where(buffers < self.space.lower + 1e-9 * widths, self.space.lower, buffers)

        def surplus(buffers: Floats) -> float:
            """Rises with the level, and is 0 at the one wanted."""
            if goal.target is not None:
                return float(self.predict(buffers)[0] - goal.target) / float(self.slopes @ widths)
            spent = float(self.cost(buffers) - (goal.budget or 0.0)) / float(
                self.space.guiding_prices @ widths
            )
            return (
                max(spent, float(goal.wip_excess(*self.predict(buffers))) / (1 + self.wip))
                if goal.limits_wip
                else spent
            )

        # Bisection, sped up by secants. It ends on the side that meets the goal.
        wanted = 2e-5 if goal.target is not None else -2e-5
        below, above, level, last = -8.0, 8.0, 0.0, None
        for _ in range(24):
            buffers = buffers_at(level)
            error = surplus(buffers) - wanted
            if abs(error) < abs(wanted) or above - below < 1e-4:
                break
            below, above = (level, above) if error < 0 else (below, level)
            rise = (error - last[1]) / (level - last[0]) if last else 0.5
            if last and error == last[1] and np.array_equal(buffers, last[2]):
                break  # every buffer is at a bound
            last, guess = (level, error, buffers), level - error / max(rise, 1e-9)
            level = guess if below < guess < above else (below + above) / 2
        return Step(buffers, float(np.exp(np.clip(level, -2.0, 2.0) - worth_now)), wip_price)


def buffer_shifts(space: Space, machines: Machines, throughput: float) -> Floats:
    """About the places that one stop beside each buffer fills or drains."""
    stations = space.stations(machines)
    losses = np.array([1 - station.availability for station in stations])
    stops = np.array([(station.mttr or 0.0) / station.servers for station in stations])
    if not losses.any():
        return np.ones(len(stations) - 1)
    # Stations that hardly fail pass on the stops of the others.
    near, whole = losses * stops, 0.3 * losses.mean()
    typical = (near[:-1] + near[1:] + whole * near.sum() / losses.sum()) / (losses[:-1] + losses[1:] + whole)
    shifts: Floats = 0.6 * throughput * typical
    return shifts


def _bounded_minimum(
    hessian: Floats, pull: Floats, low: Floats, high: Floats, held: np.ndarray[tuple[int], np.dtype[np.int8]]
) -> Floats:
    """Minimises x·hessian·x/2 - pull·x within bounds. ``held`` marks the active ones, from call to call."""
    for _ in range(12):
        free = held == 0
        x = np.where(held < 0, low, high) * ~free
        x[free] = np.linalg.solve(hessian[free][:, free], (pull - hessian @ x)[free])
        wanted = x + (pull - hessian @ x) / hessian.diagonal()
        now = (wanted > high).astype(np.int8) - (wanted < low)
        if np.array_equal(now, held):
            break
        held[:] = now
    within: Floats = np.clip(x, low, high)
    return within
