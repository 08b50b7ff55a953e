"""The study as the record of a search: what each trial holds, and how it is found again."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.storages import BaseStorage
from optuna.trial import TrialState

from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Measured
from bufferopt.optimise.space import Space
from bufferopt.optimise.study.sampler import Parameters
from bufferopt.running import Job
from evaluator.identity import plant_of, settings_of
from evaluator.performance import Performance

_ASIDE = "bufferopt:evaluation:"


@dataclass(frozen=True)
class Scoring:
    """How a trial's figures become its values and constraints."""

    directions: dict[str, str]
    """"minimize" or "maximize", for some of "cost", "throughput" and "wip"."""
    goal: Goal | None = None
    needs_verifying: bool = False


class Record:
    def __init__(self, space: Space, study: optuna.Study, storage: BaseStorage, scoring: Scoring) -> None:
        self.study = study
        self._space, self._storage, self._scoring = space, storage, scoring
        self._study_id = storage.get_study_id_from_name(study.study_name)
        self.abandon_running_trials()
        self._earlier = [
            trial
            for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
            if "evaluation" in trial.user_attrs
        ]
        entries = [trial.user_attrs["evaluation"] for trial in self._earlier]
        entries += [
            v for k, v in storage.get_study_system_attrs(self._study_id).items() if k.startswith(_ASIDE)
        ]
        self._stored = {entry["key"]: _performance(entry) for entry in entries if entry["key"]}
        self.trials = len(self._earlier)
        """Finished, or asked for in this run."""

    def stored(self, job: Job) -> Performance | None:
        """What an earlier run found for it."""
        return self._stored.get(_key(job)) if self._stored else None

    def earlier(self, parameters: Parameters) -> list[Measured]:
        entries = [(trial.params, trial.user_attrs["evaluation"]) for trial in self._earlier]
        return [
            Measured(parameters.candidate(p), _performance(entry), entry["purpose"]) for p, entry in entries
        ]

    def ask(self, parameters: Parameters) -> optuna.Trial:
        self.trials += 1
        return self.study.ask(parameters.distributions)

    def tell(self, trial: optuna.Trial, measured: Measured, job: Job | None) -> None:
        """Without a ``job`` the trial is a stock sampler's, which no plan will ask for again."""
        performance, scoring = measured.performance, self._scoring
        figures = {
            "cost": self._space.cost(measured.candidate),
            "throughput": performance.throughput,
            "wip": performance.wip,
        }
        for name, value in figures.items():
            if name not in scoring.directions:
                trial.set_user_attr(name, value)
        trial.set_user_attr("evaluation", _entry(job, measured.purpose, performance))
        if scoring.goal:
            checks = scoring.needs_verifying and job is not None
            trial.set_constraint(
                "miss", scoring.goal.miss(figures["cost"], performance, caution=float(checks))
            )
            if checks:  # so that the study's best trial is the design that is returned
                trial.set_constraint("unverified", float(measured.purpose != "verify"))
        self.study.tell(trial, [figures[name] for name in scoring.directions])

    def keep_aside(self, job: Job, purpose: str, performance: Performance) -> None:
        """For an evaluation that is no trial, so that a resumed search need not repeat it either."""
        self._storage.set_study_system_attr(
            self._study_id, _ASIDE + _key(job), _entry(job, purpose, performance)
        )

    def abandon_running_trials(self) -> None:
        for trial in self.study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
            self.study.tell(trial.number, state=TrialState.FAIL)


def _settings(job: Job) -> dict[str, Any]:
    return {"method": job.oracle.method, "version": job.oracle.version, **settings_of(job.oracle)}


def _key(job: Job) -> str:
    stations = [(s.servers, s.speed, s.mtbf, s.mttr) for s in job.line.stations]
    plant = filter(None, [plant_of(job.line)])
    text = json.dumps([_settings(job), stations, job.line.sizes, *plant], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _entry(job: Job | None, purpose: str, performance: Performance) -> dict[str, Any]:
    return {
        "key": job and _key(job),
        "oracle": job and _settings(job),
        "purpose": purpose,
        "figures": dict(vars(performance)),
    }


def _performance(entry: dict[str, Any]) -> Performance:
    figures: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in entry["figures"].items()}
    return Performance(**figures)
