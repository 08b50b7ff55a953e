"""Which oracle measures a design, and how hard it tries."""

import math
from dataclasses import dataclass, replace

from bufferopt.optimise.buffers.problem import BufferProblem
from bufferopt.optimise.plans import Plan, Probe, Purpose
from bufferopt.optimise.space import Candidate, Space, Structure
from bufferopt.running import Job
from evaluator import line as physics
from evaluator.methods import FINEST_PRECISION
from evaluator.oracle import Oracle
from evaluator.performance import Performance
from evaluator.simulation import Simulator

# Streams of random numbers. Stream 0 is that of `evaluate`, and each purpose keeps to its own thousand.
_STREAMS: dict[Purpose, int] = {
    "limit": 1000,
    "explore": 2000,
    "refine": 3000,
    "compare": 4000,
    "verify": 5000,
}
COARSEST = 0.01  # precision; a coarser run is no quicker, since it must still warm up
# Shares of the events that a verification may take.
_HASTY_EVENTS, _AFFORDABLE_EVENTS, _SETTLING_EVENTS = 1 / 16, 1 / 6, 1 / 4
_PATIENT_FROM = 100  # stations; a longer line gets that much more time, since it must warm up
_PER_REAL_STOP, _PER_PART = 2.0, 1.4  # how much longer their events take than the simulator allows for


def _hasty_share(line: physics.Line) -> float:
    """A long line has few runs as a whole, and spends much of each on warming up."""
    return _HASTY_EVENTS * min(max(len(line.stations) / 50, 1.0), 4.0)


@dataclass(frozen=True)
class Estimator:
    """Measures designs for one purpose, by a decomposition where it has one that answers."""

    space: Space
    simulator: Simulator
    decomposition: Oracle | None
    """None to simulate."""
    purpose: Purpose = "explore"
    finest: float = FINEST_PRECISION

    def to(self, purpose: Purpose) -> "Estimator":
        return replace(self, purpose=purpose)

    def problem(self, structure: Structure) -> BufferProblem:
        return BufferProblem.of(self.space, structure, single_parts=self.simulator.flow == "parts")

    def most_events(self, line: physics.Line) -> int:
        """Of one verification: about a minute of one core."""
        events = self.simulator.event_limit(line) * max(len(line.stations) / _PATIENT_FROM, 1.0)
        if self.simulator.flow == "parts":
            return int(events / _PER_PART)
        return int(events / (1.0 if all(s.is_memoryless for s in line.stations) else _PER_REAL_STOP))

    def affordable_events(self, line: physics.Line) -> float:
        """About ten seconds of one core."""
        return _AFFORDABLE_EVENTS * self.most_events(line)

    def affordable_precision(self, line: physics.Line, performance: Performance) -> float:
        """The relative half-width that a simulation like this one would reach with the affordable events."""
        if not performance.throughput_ci95:
            return 0.0
        noise = performance.throughput_ci95 / performance.throughput
        return noise * math.sqrt(performance.effort / self.affordable_events(line))

    def strain(self, line: physics.Line) -> float:
        """The events of the shortest sound run, over those that a user can wait for several times."""
        if self.decomposition:
            return 0.0
        return self.simulator.least_events(line) / (_SETTLING_EVENTS * self.most_events(line))

    def measure(
        self, design: Candidate | physics.Line, precision: float, draw: int = 0, *, slopes: bool = False
    ) -> Plan[Performance]:
        """Designs measured under the same purpose and ``draw`` see common random numbers."""
        candidate, line = (
            (design, self.space.physics(design)) if isinstance(design, Candidate) else (None, design)
        )
        if self.decomposition is not None and not self.decomposition.refusal(line):
            oracle = replace(self.decomposition, slopes=slopes)  # type: ignore[type-var]
            (performance,) = yield [Probe(Job(oracle, line), self.purpose, candidate)]
            if performance.converged:
                return performance
        hasty = self.purpose != "verify"
        simulator = replace(
            self.simulator,
            slopes=slopes,
            precision=float(f"{max(min(precision, COARSEST), self.finest):.3g}"),
            stream=_STREAMS[self.purpose] + draw,
            hasty=hasty,
            max_events=int(self.most_events(line) * (_hasty_share(line) if hasty else 1)),
        )
        (performance,) = yield [Probe(Job(simulator, line), self.purpose, candidate)]
        return performance


@dataclass(frozen=True)
class Estimators:
    """The oracles of a search, by stage."""

    first: Estimator
    """Finds the first shape."""
    main: Estimator
    """Chooses the structure, and corrects shape and level."""
    final: Estimator
    """Gives the figures that are reported."""

    @classmethod
    def of(
        cls, space: Space, oracle: Oracle, *, precision: float | None, seed: int, verify: bool
    ) -> "Estimators":
        """No simulation is finer than the user's ``precision``."""
        finest = precision or FINEST_PRECISION
        if isinstance(oracle, Simulator):
            first = Estimator(space, replace(oracle, seed=int(seed), period=None), None, finest=finest)
        else:
            simulator = Simulator(flow=oracle.flow, clock=oracle.clock, seed=int(seed))
            first = Estimator(space, simulator, oracle, finest=finest)
        if verify:
            main = replace(first, decomposition=None)
            return cls(first, main, main.to("verify"))
        return cls(first, first, first.to("refine"))
