"""The plan of `size`."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bufferopt.errors import OutOfReachError
from bufferopt.optimise.buffers.allocation import FINE, Allocation, refine
from bufferopt.optimise.buffers.enumeration import try_all_rivals
from bufferopt.optimise.buffers.first_guess import FirstGuess
from bufferopt.optimise.buffers.scaling import levelled, scale_to_target
from bufferopt.optimise.estimators import Estimators
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Measured, Plan, together
from bufferopt.optimise.reach import rate_text, require_ceiling_above
from bufferopt.optimise.space import Candidate
from bufferopt.optimise.structure.machines import Known, best_allocations, first_allocation, ranked
from bufferopt.optimise.verifying import Checked, Verifier, verify
from evaluator.performance import Performance

_FINALISTS = 3


@dataclass
class Sizing:
    """A search for one design. Its fields fill as it goes, so a stopped search keeps what it had."""

    estimators: Estimators
    goal: Goal
    precision: float | None
    best: Checked | None = None
    equal_buffers: tuple[int, float] | None = None
    """Their size and the design's cost with them."""
    next_percent_cost: float | None = None
    as_drawn: Performance | None = None

    @property
    def verifier(self) -> Verifier:
        return Verifier(self.estimators.final, self.goal, self.precision)

    def plan(self, *, extras: bool) -> Plan[None]:
        estimators, known = self.estimators, Known()
        # Machines that only just keep a limit on work in process could not be shown to keep it.
        roomy = self.goal.tightened(0.0, 0.0 if self.verifier.exact else 0.02)
        if estimators.first != estimators.main:
            known.allocations.append((yield from first_allocation(estimators.first, roomy, known)))
        rivals = int(np.interp(len(estimators.main.space.options), [20, 50], [90, 30]))  # a long line is dear
        best, *others = yield from best_allocations(estimators.main, roomy, known, rivals)
        close = [
            found for found in others if not found.miss and found.excess_over(best) < 2 * FINE * best.cost
        ]
        finalists = yield from together(
            refine(estimators.main, replace(found, goal=self.goal), thorough=True)
            for found in [best, *close][:_FINALISTS]
        )
        found = ranked(finalists)[0]

        self.best = yield from verify(self.verifier, found)
        self.best = yield from try_all_rivals(self.verifier, estimators.first, found, self.best)
        self._require_limits_met(self.best)
        if extras:
            yield from self._compare(found, self.best)

    def finish(self, candidate: Candidate, *, extras: bool) -> Plan[None]:
        """Sets the level of a design that some other search found, and checks it."""
        shape = np.array(candidate.buffers, float)
        found = yield from levelled(self.estimators.main.to("refine"), candidate.machines, shape, self.goal)
        self.best = yield from verify(self.verifier, found)
        if extras:
            yield from self._compare(found, self.best)

    def _compare(self, found: Allocation, best: Checked) -> Plan[None]:
        yield from together(
            [self._equalise(found, best), self._look_ahead(found, best), self._measure_as_drawn()]
        )

    def _measure_as_drawn(self) -> Plan[None]:
        line = self.estimators.main.space.line
        if line.is_drawn:
            self.as_drawn = yield from self.estimators.final.measure(line.physics(), self.precision or 5e-4)

    def best_of(self, history: list[Measured]) -> Checked | None:
        """A verified design if there is one, and a simulated figure before an estimate."""
        space = self.estimators.main.space

        def checked(m: Measured) -> Checked:
            passed = m.purpose == self.estimators.final.purpose and self.verifier.passes(
                m.candidate, m.performance
            )
            return Checked(m.candidate, m.performance, passed)

        def order(c: Checked) -> tuple[object, ...]:
            miss, *rest = self.goal.rank(space.cost(c.candidate), c.performance)
            return not c.passed, miss, c.performance.throughput_ci95 is None, *rest

        budget = math.inf if self.goal.budget is None else self.goal.budget * (1 + 1e-12)
        return min(
            (checked(m) for m in history if space.cost(m.candidate) <= budget), key=order, default=None
        )

    def guess(self, guessed: FirstGuess) -> Plan[Checked]:
        """A quick look at the first guess's design, for a search that was stopped before it had any."""
        space = self.estimators.main.space
        candidate = space.nearest(guessed.machines, guessed.buffers // space.step * space.step)
        return Checked(candidate, (yield from self.estimators.main.measure(candidate, 0.01)), passed=False)

    def _require_limits_met(self, best: Checked) -> None:
        goal, space, figures = self.goal, self.estimators.main.space, best.performance
        if (
            best.passed
            or not goal.limits_wip
            or goal.miss(space.cost(best.candidate), figures, caution=-1.0) == 0
        ):
            return
        limits = {"max_wip": goal.max_wip, "max_lead_time": goal.max_lead_time}
        named = " and ".join(f"{name} {limit:g}" for name, limit in limits.items() if limit is not None)
        wanted = f"target of {rate_text(space, goal.target)}" if goal.target else f"budget of {goal.budget:g}"
        bottleneck = space.line.stations[figures.bottleneck].name
        raise OutOfReachError(
            f"The {wanted} is out of reach with {named}. The closest design found makes "
            f"{rate_text(space, figures.throughput)} with {figures.wip:.4g} parts in process and a lead "
            f"time of {figures.lead_time:.4g}; its bottleneck is {bottleneck}. "
            "Raise the limit, ask for less, or allow another machine there."
        )

    def _equalise(self, found: Allocation, best: Checked) -> Plan[None]:
        space, (machines, buffers) = (
            self.estimators.main.space,
            (best.candidate.machines, best.candidate.buffers),
        )
        if len(set(buffers)) <= 1:
            self.equal_buffers = (buffers[0], space.cost(best.candidate)) if buffers else None
            return
        target = self.goal.target or best.performance.throughput
        shape = np.full(len(buffers), float(np.mean(buffers)) * 1.15)
        estimator = self.estimators.main.to("compare")
        factor, _ = yield from scale_to_target(estimator, machines, shape, target, found.precision(FINE))
        if math.isfinite(factor):
            size = math.ceil(factor * shape[0] / space.step) * space.step

            def cost() -> float:
                return space.cost(space.nearest(machines, np.full(len(buffers), size)))

            # The design is the cheapest that passes the check, so equal buffers that cost less would not.
            while cost() < space.cost(best.candidate):
                size += space.step * max(1, size // space.step // 1000)
            self.equal_buffers = size, cost()

    def _look_ahead(self, found: Allocation, best: Checked) -> Plan[None]:
        space, reached = self.estimators.main.space, best.performance.throughput
        goal = replace(self.goal, target=1.01 * reached, budget=None)
        try:
            require_ceiling_above(space, 1.01 * reached)
            ahead, *_ = yield from best_allocations(
                self.estimators.main.to("compare"),
                goal,
                Known([found]),
                rivals=max(2, 40 // len(space.options)),
            )
        except OutOfReachError:
            return
        if not ahead.miss:
            more = float(ahead.model.cost(ahead.model.buffers)) - space.cost(best.candidate)
            self.next_percent_cost = max(more, 0.0)
