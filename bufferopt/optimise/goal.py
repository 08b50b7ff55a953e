"""What a design must achieve."""

import math
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from bufferopt.optimise.space import Floats
from evaluator.performance import Performance

Numbers = TypeVar("Numbers", float, Floats)


@dataclass(frozen=True, kw_only=True)
class Goal:
    """The least cost for a ``target``, or the most throughput for a ``budget``."""

    target: float | None = None
    budget: float | None = None
    max_wip: float | None = None
    max_lead_time: float | None = None
    wip_price: float = 0.0
    """Added to the cost for each part in process, to trade the two on a frontier."""
    wip_margin: float = 0.0
    """The share by which work in process is to stay below its limits."""

    @property
    def limits_wip(self) -> bool:
        return self.max_wip is not None or self.max_lead_time is not None

    def tightened(self, throughput: float, wip: float) -> "Goal":
        """With margins for the noise of a simulation."""
        return replace(self, target=self.target and self.target + throughput, wip_margin=wip)

    def wip_excess(self, throughput: Numbers, wip: Numbers) -> Numbers:
        """Above 0 where a limit on work in process or lead time is broken."""
        allowed = 0.0 * wip + (math.inf if self.max_wip is None else self.max_wip)
        if self.max_lead_time is not None:
            allowed = np.minimum(allowed, self.max_lead_time * throughput)
        return wip * (1 + self.wip_margin) - allowed

    def violation(self, cost: Numbers, throughput: Numbers, wip: Numbers) -> Numbers:
        """0 for a design that meets the goal, else the sum of its relative misses."""
        total = 0.0 * cost
        if self.target is not None:
            total = total + np.maximum(1 - throughput / self.target - 1e-12, 0.0)
        if self.budget is not None:
            total = total + np.maximum((cost - self.budget) / max(self.budget, 1e-9) - 1e-12, 0.0)
        if self.limits_wip:  # work in process moves far more than throughput does, so it weighs less
            total = total + 0.1 * np.maximum(self.wip_excess(throughput, wip), 0.0) / (1.0 + abs(wip))
        return total

    def miss(self, cost: float, performance: Performance, *, caution: float = 0.0) -> float:
        """The violation at the intervals' worse end (``caution`` 1), middle (0) or better end (-1)."""
        throughput = performance.throughput - caution * (performance.throughput_ci95 or 0.0)
        return float(
            self.violation(cost, throughput, performance.wip + caution * (performance.wip_ci95 or 0.0))
        )

    def rank(self, cost: float, performance: Performance) -> tuple[float, float, float]:
        """Sorts designs, the best first."""
        miss = self.miss(cost, performance)
        return (miss, cost, -performance.throughput) if self.target else (miss, -performance.throughput, cost)
