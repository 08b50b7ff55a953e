"""From an allocation to a whole design that is shown to meet its goal."""

import math
from dataclasses import dataclass

import numpy as np

from bufferopt.optimise.buffers.allocation import Allocation
from bufferopt.optimise.buffers.rounding import best_whole
from bufferopt.optimise.buffers.tuning import FINEST, MOST_VERIFICATIONS
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Plan
from bufferopt.optimise.space import Candidate
from evaluator.performance import Performance
from evaluator.simulation import DEFAULT_PRECISION


@dataclass(frozen=True)
class Checked:
    candidate: Candidate
    performance: Performance
    passed: bool


@dataclass(frozen=True)
class Verifier:
    """Has the last word on a design."""

    estimator: Estimator
    goal: Goal
    precision: float | None
    """The user's, if any."""

    @property
    def verifies(self) -> bool:
        return self.estimator.purpose == "verify"

    @property
    def exact(self) -> bool:
        return self.estimator.decomposition is not None

    def passes(self, candidate: Candidate, performance: Performance) -> bool:
        miss = self.goal.miss(self.estimator.space.cost(candidate), performance, caution=float(self.verifies))
        return miss == 0 and (performance.converged or not self.verifies)

    def best(self, checks: list[Checked]) -> Checked:
        """The best that passed, or else the closest."""
        cost = self.estimator.space.cost
        return min(checks, key=lambda c: (not c.passed, self.goal.rank(cost(c.candidate), c.performance)))

    def check(self, candidate: Candidate, precision: float, draw: int) -> Plan[Checked]:
        performance = yield from self.estimator.measure(candidate, self.precision or precision, 100 + draw)
        return Checked(candidate, performance, self.passes(candidate, performance))


def cost_of_noise(stations: int) -> float:
    """The share of the cost that the last interval may be worth. A long line's events are dear."""
    return float(np.interp(stations, [10, 30], [FINEST, 2 * FINEST]))


def verify(verifier: Verifier, found: Allocation) -> Plan[Checked]:
    """Aims a little above the target, checks on fresh random numbers, and corrects the level.

    Returns the cheapest design that passed, or else the closest one.
    """
    space, goal, model = verifier.estimator.space, verifier.goal, found.model
    share = 0.0 if verifier.exact else cost_of_noise(len(found.machines))
    finest = verifier.precision or found.precision(share or 0.001)
    noise = 0.0 if verifier.exact else finest * model.throughput
    level_error, wip_noise = 2.5 * noise, 0.0 if verifier.exact else 0.002
    # Another run is not worth a saving within the noise, nor one more small step.
    trifle = share * found.cost + min(share * found.cost, space.step * min(space.prices, default=0.0))
    checks: list[Checked] = []
    insistence = 1.0
    for attempt in range(MOST_VERIFICATIONS):
        failures = sum(not check.passed for check in checks)
        caution = (1.5 + 0.3 * failures) if verifier.verifies else 0.3 * failures
        nudge = (insistence - 1) * 1e-6
        aim = goal.tightened(caution * noise + nudge * model.throughput, caution * wip_noise + 10 * nudge)
        candidate = best_whole(model, aim)
        passed = [space.cost(check.candidate) for check in checks if check.passed]
        if passed and (goal.target is None or min(passed) - space.cost(candidate) <= trifle + 1e-9):
            break
        if verifier.exact and any(check.candidate == candidate for check in checks):
            insistence *= 10
            continue
        expected, expected_wip = map(float, model.predict(np.array(candidate.buffers, float)))
        hopeless = goal.violation(space.cost(candidate), expected, expected_wip) > 5e-4
        if hopeless and checks:
            break
        # Where rounding leaves room to spare, a coarser run proves as much.
        spare = 1.0 if hopeless else (expected - (goal.target or 0.0) - level_error / 2) / 2.5 / expected
        checked = yield from verifier.check(candidate, max(finest, min(spare, DEFAULT_PRECISION)), attempt)
        checks.append(checked)
        measured, interval = checked.performance, checked.performance.throughput_ci95 or 0.0
        if not measured.converged and verifier.verifies:
            if sum(not check.performance.converged for check in checks) > 1 or interval < noise:
                break  # the line mixes too slowly for any run to settle
            noise, finest = 1.5 * interval, 1.5 * interval / expected

        level_error = math.hypot(
            level_error, 0.25 * float(model.slopes @ np.abs(candidate.buffers - model.buffers))
        )  # the slopes are not exact
        weight = level_error**2 / (level_error**2 + interval**2) if interval else 1.0
        level = expected + weight * (measured.throughput - expected)
        model = model.moved_to(
            np.array(candidate.buffers, float),
            level,
            (expected_wip + 3 * measured.wip) / 4 if interval else measured.wip,
        )
        level_error, wip_noise = (
            level_error * math.sqrt(1 - weight),
            (measured.wip_ci95 or 0.0) / (measured.wip or 1.0),
        )
    return verifier.best(checks)
