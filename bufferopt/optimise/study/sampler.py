"""Designs as Optuna parameters, and the sampler that takes its designs from a plan."""

from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from bufferopt.optimise.buffers.first_guess import FirstGuess
from bufferopt.optimise.buffers.local_model import buffer_shifts
from bufferopt.optimise.space import Candidate, Choice, Floats, Machines, Space


class Parameters:
    """Named ``STATION.buffer``, ``STATION.servers`` and ``STATION.option``; only decisions appear."""

    def __init__(self, space: Space, largest: Floats | None = None, most: Machines | None = None) -> None:
        """A stock sampler draws from whole ranges, so it needs ``largest`` buffers and ``most`` machines."""
        self._space = space
        self._names = [station.name for station in space.line.stations]
        upper = (
            space.upper
            if largest is None
            else np.clip(largest // space.step * space.step, space.lower, space.upper)
        )
        self.distributions: dict[str, BaseDistribution] = {}
        for i, (name, options) in enumerate(zip(self._names, space.options, strict=True)):
            if len(options) > 1:
                self.distributions[f"{name}.option"] = CategoricalDistribution([o.option for o in options])
            fewest = min(option.server_range[0] for option in options)
            highest = max(option.server_range[-1] for option in options)
            if highest > fewest:
                highest = (
                    min(highest, max(most[i].servers, fewest + 1)) if most and len(options) == 1 else highest
                )
                self.distributions[f"{name}.servers"] = IntDistribution(fewest, highest)
            if i < len(upper):
                self.distributions[f"{name}.buffer"] = IntDistribution(
                    int(space.lower[i]), int(upper[i]), step=space.step
                )

    def of(self, candidate: Candidate) -> dict[str, Any]:
        values: dict[str, Any] = {}
        options = self._space.option_names(candidate.machines)
        for name, choice, option, size in zip(
            self._names, candidate.machines, options, (*candidate.buffers, None), strict=True
        ):
            values |= {f"{name}.option": option, f"{name}.servers": choice.servers, f"{name}.buffer": size}
        return {name: values[name] for name in self.distributions}

    def candidate(self, values: dict[str, Any]) -> Candidate:
        machines = []
        for name, options in zip(self._names, self._space.options, strict=True):
            option = [o.option for o in options].index(values.get(f"{name}.option", options[0].option))
            counts = options[option].server_range
            machines.append(Choice(option, min(max(values.get(f"{name}.servers", 0), counts[0]), counts[-1])))
        return Candidate(tuple(machines), tuple(values[f"{name}.buffer"] for name in self._names[:-1]))


def stock_parameters(space: Space, likely: FirstGuess) -> Parameters:
    """Ranges that hold the optimum with room to spare, without being hopelessly wide."""
    shifts = buffer_shifts(space, likely.machines, space.ceiling(likely.machines))
    largest = np.full(len(shifts), 2.5 * likely.buffers.max(initial=0.0)) + shifts
    return Parameters(space, largest, tuple(Choice(c.option, c.servers + 2) for c in likely.machines))


class PlanSampler(optuna.samplers.BaseSampler):
    """Proposes the design that the plan of a search asks for next."""

    def __init__(self, parameters: Parameters) -> None:
        self.parameters = parameters
        self.next_design: Candidate | None = None

    def infer_relative_search_space(
        self, study: optuna.Study, trial: optuna.trial.FrozenTrial
    ) -> dict[str, BaseDistribution]:
        return self.parameters.distributions

    def sample_relative(
        self, study: optuna.Study, trial: optuna.trial.FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        design, self.next_design = self.next_design, None
        return self.parameters.of(design) if design else {}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: optuna.trial.FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        raise RuntimeError(
            "this search has ended; set study.sampler to another sampler to add trials of your own"
        )
