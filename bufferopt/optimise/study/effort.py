"""The options that say how a search is run and kept, and the driver that follows from them."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import optuna

from bufferopt.errors import InputError
from bufferopt.optimise.space import Space
from bufferopt.optimise.study.driver import Driver
from bufferopt.optimise.study.record import Record, Scoring
from bufferopt.optimise.study.storage import open_study
from bufferopt.running import Runner, deadline_after
from evaluator.checks import whole

OUR_SAMPLER = "bufferopt"
_STOCK_SAMPLERS = {
    "tpe": optuna.samplers.TPESampler,
    "nsga2": optuna.samplers.NSGAIISampler,
    "random": optuna.samplers.RandomSampler,
}
_OTHER_SPELLINGS = {"nsgaii": "nsga2", "nsga-ii": "nsga2"}
_STOCK_TRIALS = 300
# Spelt out, so that a field added to Station later does not turn stored studies into other problems.
_STATION_FIELDS = (
    *("name", "option", "servers", "speed", "mtbf", "mttr"),
    *("buffer_cost", "min_buffer", "max_buffer", "server_cost", "min_servers", "max_servers"),
)


@dataclass(frozen=True)
class Effort:
    study: str | os.PathLike[str] | None = None
    trials: int | None = None
    deadline: float | None = None
    stock: str | None = None
    """The name of the stock sampler that takes the place of ours."""

    @classmethod
    def of(
        cls,
        study: str | os.PathLike[str] | None,
        trials: int | None,
        timeout: float | None,
        sampler: str | None,
    ) -> "Effort":
        name = str(sampler or OUR_SAMPLER).lower()
        name = _OTHER_SPELLINGS.get(name, name)
        if name != OUR_SAMPLER and name not in _STOCK_SAMPLERS:
            raise InputError(
                f"sampler must be one of {', '.join([OUR_SAMPLER, *_STOCK_SAMPLERS])}, not {sampler!r}"
            )
        stock = None if name == OUR_SAMPLER else name
        return cls(
            study,
            (_STOCK_TRIALS if stock else None) if trials is None else whole("trials", trials),
            deadline_after(timeout),
            stock,
        )

    @property
    def options(self) -> dict[str, object]:
        """Those that can change the answer."""
        return {"sampler": self.stock, "trials": self.trials}

    def stock_sampler(self, seed: int, trials_so_far: int) -> optuna.samplers.BaseSampler:
        """A resumed study gets another seed, or it would propose its first designs again."""
        sampler: optuna.samplers.BaseSampler = _STOCK_SAMPLERS[self.stock or ""](
            seed=(seed + 7919 * trials_so_far) % 2**32
        )
        return sampler

    @contextmanager
    def driver(
        self, space: Space, runner: Runner, scoring: Scoring, question: Mapping[str, object]
    ) -> Iterator[Driver]:
        """A study belongs to one question about one line. The buffers as drawn are no part of that."""
        stations = [
            [{name: getattr(kind, name) for name in _STATION_FIELDS} for kind in options]
            for options in space.options
        ]
        problem = {"stations": stations, "time_unit": space.line.time_unit, "step": space.step, **question}
        with open_study(self.study, problem, scoring.directions) as (study, storage):
            yield Driver(space, runner, Record(space, study, storage, scoring), self.deadline, self.trials)
