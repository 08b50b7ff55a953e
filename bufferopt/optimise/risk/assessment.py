"""How sure a design is of its target: over the doubt in its data, and from one period to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.optimise.risk.doubt import is_doubtful, worsened
from bufferopt.optimise.risk.outlook import Outlook, outlook
from bufferopt.running import Job, Runner
from evaluator import line as physics
from evaluator.checks import positive
from evaluator.oracle import Oracle
from evaluator.performance import Performance
from evaluator.simulation import Simulator

MOST_PROBABILITY = 0.999
"""The scenarios and the periods that are drawn can tell no finer."""
_FEWEST_PERIODS = 4096
"""That a simulation takes. The chance that is asked for is raised by their standard error."""
_TRIFLE = 0.18
"""Of the probability of missing the target."""
_MOST_LOSS_GROWTH = 2.0
"""More than this is the noise of two runs on lines that hardly differ."""
_PRECISION = 5e-4
_SCENARIO_PRECISIONS = (1e-3, 1e-2)
_SCENARIO_EVENTS = 10**7
_WEIGHING = "Weighing the doubt in the data"
_STREAM = 9000
"""Of random numbers that no search uses."""


@dataclass(frozen=True, kw_only=True)
class Risk:
    """What the user asks beyond a long-run mean."""

    confidence: float | None = None
    period: float | None = None
    chance: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("confidence", self.confidence), ("chance", self.chance)):
            if value is not None and positive(name, value) > MOST_PROBABILITY:
                raise InputError(
                    f"{name} is a probability of at most {MOST_PROBABILITY}, such as 0.9 for nine in ten, "
                    f"not {value:g}"
                )
        if self.chance is not None and self.period is None:
            raise InputError(
                "a chance is a share of periods, so give their length too, such as a period of 8h"
            )

    @property
    def needs_margin(self) -> bool:
        return self.confidence is not None or self.chance is not None

    def check(self, line: Line, target: float | None) -> None:
        if self.needs_margin and target is None:
            raise InputError("a confidence or a chance is that of making a target, so give one, not a budget")
        if self.confidence is not None and not is_doubtful(line):
            raise InputError(
                f"a confidence needs the column stops_seen, and without it the figures of {line.name} are "
                "taken as exact. Give the number of stops that each MTTR rests on, or make the line file "
                "from a log with the command fit"
            )


@dataclass(frozen=True)
class Assessment:
    risk: Risk
    design: Line
    oracle: Oracle
    performance: Performance
    """With the figures as stated."""
    outlook: Outlook | None
    """None where no figure is in doubt."""
    loss_growth: float = 0.0
    """How much further bad periods fall short, for each part that worse stops take from the mean."""

    @property
    def bad_period_loss(self) -> float:
        """The rate by which the worst of the periods that must make the target falls short of the mean."""
        chance, period, outputs = self.risk.chance, self.risk.period, self.performance.period_outputs
        if chance is None or period is None:
            return 0.0
        missing = 1 - chance - math.sqrt(chance * (1 - chance) / _FEWEST_PERIODS)
        return max(self.performance.throughput - outputs[int(max(missing, 0.0) * len(outputs))] / period, 0.0)

    @property
    def assured(self) -> float:
        """The highest target that the design can be said to meet, with the confidence and chance asked."""
        mean = self.performance.throughput
        rate = mean - (self.performance.throughput_ci95 or 0.0)
        if self.outlook and self.risk.confidence:
            rate = min(rate, self.outlook.assured(self.risk.confidence))
        return rate - self.bad_period_loss - self.loss_growth * (mean - rate)

    @property
    def trifle(self) -> float:
        """The rate that it takes to be a little surer than asked, such as 92% for 90%."""
        name = "confidence" if self.risk.confidence else "chance"
        asked = getattr(self.risk, name)
        surer = replace(self.risk, **{name: min(asked + _TRIFLE * (1 - asked), MOST_PROBABILITY)})
        return self.assured - replace(self, risk=surer).assured

    def confidence(self, target: float) -> float | None:
        """Where it was asked for along with a chance, it is that of making the target in so many periods."""
        if self.outlook is None:
            return None
        loss, growth = self.bad_period_loss if self.risk.confidence else 0.0, self.loss_growth
        return self.outlook.probability((target + loss + growth * self.performance.throughput) / (1 + growth))

    def chance(self, target: float) -> float | None:
        if self.risk.period is None:
            return None
        outputs, wanted = self.performance.period_outputs, target * self.risk.period * (1 - 1e-9)
        return sum(output >= wanted for output in outputs) / len(outputs)


@dataclass(frozen=True)
class Assessor:
    runner: Runner
    risk: Risk
    simulator: Simulator
    """That of the search, so that the flow is the same."""
    decomposition: Oracle | None
    """For estimates, where the search had one. Simulating coarsely is as quick, and has no bias."""
    verify: bool
    precision: float | None
    deadline: float | None = None
    """Past it, an evaluation raises TimeoutError."""

    @property
    def seed(self) -> int:
        return self.simulator.seed

    def assess(self, design: Line, known: Performance | None = None) -> Assessment:
        """``known`` figures of the design save a run, unless periods are asked for."""
        found = self.measure(design, periods=True, known=known if self.risk.period is None else None)
        if not is_doubtful(design):
            return found
        throughput = (known or found.performance).throughput
        evaluate = partial(self._in_scenarios, design.physics(), throughput)
        found = replace(found, outlook=outlook(design, throughput, evaluate, self.seed))
        if not (self.risk.confidence and self.risk.chance):
            return found
        worse = self.measure(worsened(design, 1.0, self.seed), periods=True)
        less = max(throughput - worse.performance.throughput, 1e-9 * throughput)
        growth = (worse.bad_period_loss - found.bad_period_loss) / less
        return replace(found, loss_growth=min(max(growth, 0.0), _MOST_LOSS_GROWTH))

    def measure(self, design: Line, *, periods: bool, known: Performance | None = None) -> Assessment:
        """With its figures as stated, and no outlook."""
        line, period = design.physics(), self.risk.period if periods else None
        simulator = self._simulator(self.precision or _PRECISION, period=period)
        oracle = simulator if period else self._decomposition_for([line]) or simulator
        figures = known or self._run([Job(oracle, line)], "Checking the design")[0]
        return Assessment(self.risk, design, oracle, figures, None)

    def estimate(self, design: Line) -> float:
        """A rough throughput."""
        line = design.physics()
        oracle = self._decomposition_for([line]) or self._simulator(_SCENARIO_PRECISIONS[0], hasty=True)
        return self._run([Job(oracle, line)], _WEIGHING)[0].throughput

    def _in_scenarios(
        self, stated: physics.Line, throughput: float, lines: Sequence[physics.Line], precision: float
    ) -> list[float]:
        """A decomposition's bias is taken out. Simulations have none, and their noise is independent."""
        if decomposition := self._decomposition_for([stated, *lines]):
            base, *found = self._run([Job(decomposition, line) for line in (stated, *lines)], _WEIGHING)
            if all(each.converged for each in (base, *found)):
                return [each.throughput * throughput / base.throughput for each in found]
        finest, coarsest = _SCENARIO_PRECISIONS
        rounded = float(f"{min(max(precision, finest, self.precision or 0.0), coarsest):.1g}")
        simulator = self._simulator(rounded, hasty=True)
        # A scenario with a freak tail must not hold up the rest.
        most = int(max(_SCENARIO_EVENTS, 2 * simulator.least_events(stated)))
        jobs = [
            Job(replace(simulator, stream=_STREAM + k, max_events=most), line)
            for k, line in enumerate(lines, 1)
        ]
        return [each.throughput for each in self._run(jobs, _WEIGHING)]

    def _decomposition_for(self, lines: Sequence[physics.Line]) -> Oracle | None:
        if self.verify or self.decomposition is None or any(map(self.decomposition.refusal, lines)):
            return None
        return self.decomposition

    def _simulator(self, precision: float, *, hasty: bool = False, period: float | None = None) -> Simulator:
        return replace(self.simulator, precision=precision, stream=_STREAM, hasty=hasty, period=period)

    def _run(self, jobs: Sequence[Job], label: str) -> list[Performance]:
        done: dict[int, Performance] = {}
        self.runner.report(label, 0.0)
        for index, figures in self.runner.as_completed(jobs, self.deadline):
            done[index] = figures
            self.runner.report(label, len(done) / len(jobs))
        return [done[index] for index in range(len(jobs))]
