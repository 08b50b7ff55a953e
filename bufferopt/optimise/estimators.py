"""Which oracle measures a design, and how hard it tries."""

from dataclasses import dataclass, replace

from bufferopt.optimise.plans import Plan, Probe, Purpose
from bufferopt.optimise.space import Candidate, Space
from bufferopt.running import Job
from evaluator import line as physics
from evaluator.methods import FINEST_PRECISION
from evaluator.oracle import Oracle
from evaluator.performance import Performance
from evaluator.simulation import Simulator, event_limit

# Streams of random numbers. Stream 0 is that of `evaluate`, and each purpose keeps to its own thousand.
_STREAMS: dict[Purpose, int] = {
    "limit": 1000,
    "explore": 2000,
    "refine": 3000,
    "compare": 4000,
    "verify": 5000,
}


@dataclass(frozen=True)
class Estimator:
    space: Space
    simulator: Simulator
    decomposition: Oracle | None
    """None to simulate."""
    purpose: Purpose = "explore"
    finest: float = FINEST_PRECISION

    def to(self, purpose: Purpose) -> "Estimator":
        return replace(self, purpose=purpose)

    def measure(
        self, design: Candidate | physics.Line, precision: float, draw: int = 0, *, slopes: bool = False
    ) -> Plan[Performance]:
        """Designs measured under the same purpose and ``draw`` see common random numbers."""
        candidate, line = (
            (design, self.space.physics(design)) if isinstance(design, Candidate) else (None, design)
        )
        if self.decomposition is not None:
            oracle = replace(self.decomposition, slopes=slopes)  # type: ignore[type-var]
            (performance,) = yield [Probe(Job(oracle, line), self.purpose, candidate)]
            if performance.converged:
                return performance
        hasty = self.purpose != "verify"
        simulator = replace(
            self.simulator,
            slopes=slopes,
            precision=float(f"{max(min(precision, 0.01), self.finest):.3g}"),
            stream=_STREAMS[self.purpose] + draw,
            hasty=hasty,
            max_events=event_limit(len(line.stations)) // 16 if hasty else None,
        )
        (performance,) = yield [Probe(Job(simulator, line), self.purpose, candidate)]
        return performance


@dataclass(frozen=True)
class Estimators:
    """The oracles of a search, by stage."""

    first: Estimator
    """Finds the first shape."""
    main: Estimator
    """Chooses machines and corrects shape and level."""
    final: Estimator
    """Gives the figures that are reported."""

    @classmethod
    def of(
        cls, space: Space, oracle: Oracle, *, precision: float | None, seed: int, verify: bool
    ) -> "Estimators":
        """No simulation is finer than the user's ``precision``."""
        simulator = Simulator(clock=oracle.clock, seed=int(seed))
        first = Estimator(
            space,
            simulator,
            None if oracle.method == "simulate" else oracle,
            finest=precision or FINEST_PRECISION,
        )
        if verify:
            main = replace(first, decomposition=None)
            return cls(first, main, main.to("verify"))
        return cls(first, first, first.to("refine"))
