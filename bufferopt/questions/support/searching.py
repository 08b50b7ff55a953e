"""What `size` and `search` share: the oracles of a search, and running it with our sampler or a stock one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from bufferopt.optimise.buffers.first_guess import FirstGuess
from bufferopt.optimise.estimators import Estimators
from bufferopt.optimise.plans import Plan
from bufferopt.optimise.space import Candidate, Space
from bufferopt.optimise.study.driver import Driver
from bufferopt.optimise.study.effort import Effort
from bufferopt.optimise.study.sampler import stock_parameters
from bufferopt.questions.support.common import Settings, headline_figures
from bufferopt.running import Runner
from bufferopt.tables import reading_notes
from evaluator.performance import Performance

_DECOMPOSED_UP_TO = 12  # stations; beyond that, one simulation gives all the slopes sooner


@dataclass
class Searching:
    space: Space
    settings: Settings
    effort: Effort
    verify: bool
    likely: FirstGuess
    """A design like those that the search will evaluate."""

    def __post_init__(self) -> None:
        long = self.settings.method is None and self.verify and len(self.likely.machines) > _DECOMPOSED_UP_TO
        typical = self.space.physics(self.space.nearest(self.likely.machines, self.likely.buffers))
        oracle, self._notes = self.settings.choose([typical], simulate=long)
        if long:
            self._notes.append(
                "The simulator alone steered the search: on a line this long it is the faster."
            )
        self.method = oracle.method
        self.estimators = Estimators.of(
            self.space, oracle, precision=self.settings.precision, seed=self.settings.seed, verify=self.verify
        )

    def run(self, driver: Driver, plan: Plan[None]) -> str | None:
        """Follows ``plan``, unless the user named a stock sampler. Returns why it stopped, if early."""
        if not self.effort.stock:
            return driver.attempt(lambda: driver.follow(plan))
        sampler = partial(self.effort.stock_sampler, int(self.settings.seed))
        parameters = stock_parameters(self.space, self.likely)
        return driver.attempt(lambda: driver.sample(sampler, parameters, self.estimators.first))

    def figures(self, design: Candidate, performance: Performance) -> dict[str, Any]:
        """The fields that a design and a point of a frontier both have."""
        return {
            "line": self.space.designed_line(design),
            "cost": self.space.cost(design),
            "servers": tuple(choice.servers for choice in design.machines),
            "buffers": design.buffers,
            "choices": self.space.option_names(design.machines),
            **headline_figures(performance),
        }

    def record(
        self, runner: Runner, driver: Driver, notes: list[str], options: Mapping[str, object]
    ) -> dict[str, Any]:
        line = self.space.line
        if driver.fell_back:
            notes = [*notes, "The decomposition did not converge on some designs, so those were simulated."]
        return {"study": driver.study} | self.settings.record(
            runner,
            method=self.method,
            time_unit=line.time_unit,
            notes=[*reading_notes(line), *self._notes, *notes],
            options={**options, "step": self.space.step, "verify": self.verify, **self.effort.options},
        )
