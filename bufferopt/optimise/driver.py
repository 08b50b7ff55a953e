"""The loop of a search: ask the study, evaluate on the workers, tell the study."""

import hashlib
import json
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import optuna
from optuna.storages import BaseStorage
from optuna.trial import TrialState

from bufferopt.optimise.gauge import Gauge
from bufferopt.optimise.goal import Goal
from bufferopt.optimise.plans import Measured, Outcome, Plan, Probe, Purpose, together
from bufferopt.optimise.sampler import Parameters, PlanSampler
from bufferopt.optimise.space import Candidate, Space
from bufferopt.optimise.storage import STUDY_NAME
from bufferopt.running import Job, Runner
from evaluator.performance import Performance

_STOCK_BATCH = 4  # fixed, so that the answer does not depend on the number of workers
_ASIDE = "bufferopt:evaluation:"
_STAGES: dict[Purpose, tuple[str, float, float]] = {
    "limit": ("Checking the bounds", 0.0, 0.05),
    "explore": ("Searching", 0.05, 0.5),
    "refine": ("Searching", 0.2, 0.7),
    "verify": ("Verifying by simulation", 0.7, 0.95),
    "compare": ("Comparing with other designs", 0.9, 1.0),
}


class TrialsSpentError(Exception):
    """The study holds as many trials as the user allowed."""


@dataclass(frozen=True)
class Scoring:
    """How a trial's figures become its values and constraints."""

    directions: dict[str, str]
    """For some of "cost", "throughput" and "wip"."""
    goal: Goal | None
    needs_verifying: bool


class Driver:
    def __init__(
        self, space: Space, runner: Runner, study: optuna.Study, storage: BaseStorage, scoring: Scoring
    ) -> None:
        self._space, self._runner, self.study, self._storage, self._scoring = (
            space,
            runner,
            study,
            storage,
            scoring,
        )
        self._study_id = storage.get_study_id_from_name(STUDY_NAME)
        self._parameters = Parameters(space)
        self._sampler = study.sampler = PlanSampler(self._parameters)
        self._batches: Counter[Purpose] = Counter()
        self._done = 0.0
        self.deadline: float | None = None
        self.most_trials: int | None = None
        self.history: list[Measured] = []
        """The designs measured, in this run or replayed from the study."""
        self.fell_back = False
        """Whether a decomposition failed to converge."""

        self.abandon_running_trials()
        finished = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
        self._trials = len(finished)
        records = [trial.user_attrs["evaluation"] for trial in finished if "evaluation" in trial.user_attrs]
        records += [
            v for k, v in storage.get_study_system_attrs(self._study_id).items() if k.startswith(_ASIDE)
        ]
        self._known = {record["key"]: _performance(record) for record in records}

    def attempt(self, work: Callable[[], object]) -> str | None:
        """Why the work stopped early, if it did."""
        try:
            work()
        except (TimeoutError, KeyboardInterrupt, TrialsSpentError) as stop:
            self.abandon_running_trials()
            return {KeyboardInterrupt: "interrupt", TrialsSpentError: "trials"}.get(type(stop), "timeout")
        return None

    def follow(self, plan: Plan[Outcome], *, as_trials: bool = True) -> Outcome:
        """Raises TimeoutError, KeyboardInterrupt or TrialsSpentError if it has to stop."""
        try:
            probes = next(plan)
            while True:
                probes = plan.send(self._measure(probes, self._ask_ours if as_trials else lambda _: None))
        except StopIteration as finished:
            outcome: Outcome = finished.value
            return outcome

    def sample(
        self, sampler: Callable[[int], optuna.samplers.BaseSampler], parameters: Parameters, gauge: Gauge
    ) -> None:
        """Lets a stock sampler, made from the number of trials so far, propose until the trials are spent."""
        self.study.sampler = sampler(self._trials)
        for trial in self.study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
            if "evaluation" in trial.user_attrs:
                record = trial.user_attrs["evaluation"]
                self.history.append(
                    Measured(parameters.candidate(trial.params), _performance(record), record["purpose"])
                )
        while (left := (self.most_trials or 0) - self._trials) > 0:
            trials = [self.study.ask(parameters.distributions) for _ in range(min(_STOCK_BATCH, left))]
            self._trials += len(trials)
            self._done = 0.7 * self._trials / (self.most_trials or 1)
            plans = [_with_probe(gauge.measure(parameters.candidate(trial.params), 1e-3)) for trial in trials]
            for trial, (probe, performance) in zip(
                trials, self.follow(together(plans), as_trials=False), strict=True
            ):
                self._tell(trial, probe, performance, stock=True)

    def abandon_running_trials(self) -> None:
        for trial in self.study.get_trials(deepcopy=False, states=[TrialState.RUNNING]):
            self.study.tell(trial.number, state=TrialState.FAIL)

    def _ask_ours(self, candidate: Candidate) -> optuna.Trial | None:
        self._sampler.waiting.append(candidate)
        try:
            trial = self.study.ask(self._parameters.distributions)
        finally:
            self._sampler.waiting.clear()
        self._trials += 1
        return trial

    def _measure(
        self, probes: list[Probe], ask: Callable[[Candidate], optuna.Trial | None]
    ) -> list[Performance]:
        keys = [_key(probe.job) for probe in probes]
        new = list(
            {key: probe for key, probe in zip(keys, probes, strict=True) if key not in self._known}.items()
        )
        trials: list[optuna.Trial | None] = []
        for _, probe in new:
            if (
                probe.candidate
                and ask == self._ask_ours
                and self._trials >= (self.most_trials or float("inf"))
            ):
                break
            trials.append(ask(probe.candidate) if probe.candidate else None)
        try:
            if new and self.deadline is not None and time.monotonic() > self.deadline:
                raise TimeoutError
            jobs = [probe.job for _, probe in new[: len(trials)]]
            self._report(probes[-1].purpose, 0.0)
            for count, (k, performance) in enumerate(self._runner.as_completed(jobs, self.deadline), 1):
                (key, probe), trial = new[k], trials[k]
                self._known[key] = performance
                if trial is not None:
                    self._tell(trial, probe, performance, stock=False)
                elif self.study.sampler is self._sampler or probe.purpose != "explore":
                    self._storage.set_study_system_attr(
                        self._study_id, _ASIDE + key, _record(probe, performance)
                    )
                self._report(probe.purpose, count / len(jobs))
        finally:
            self._batches[probes[-1].purpose] += 1
            for key, probe in zip(keys, probes, strict=True):
                if probe.candidate and key in self._known:
                    self._remember(probe, probe.candidate, self._known[key])
        if len(trials) < len(new):
            raise TrialsSpentError
        return [self._known[key] for key in keys]

    def _remember(self, probe: Probe, candidate: Candidate, performance: Performance) -> None:
        if performance.converged or probe.job.oracle.method == "simulate":
            self.history.append(Measured(candidate, performance, probe.purpose))
        else:
            self.fell_back = True

    def _tell(self, trial: optuna.Trial, probe: Probe, performance: Performance, *, stock: bool) -> None:
        assert probe.candidate is not None
        figures = {
            "cost": self._space.cost(probe.candidate),
            "throughput": performance.throughput,
            "wip": performance.wip,
        }
        for name, value in figures.items():
            if name not in self._scoring.directions:
                trial.set_user_attr(name, value)
        trial.set_user_attr("evaluation", _record(probe, performance))
        if goal := self._scoring.goal:
            checks = self._scoring.needs_verifying and not stock
            trial.set_constraint("miss", goal.miss(figures["cost"], performance, caution=float(checks)))
            if checks:  # so that the study's best trial is the design that is returned
                trial.set_constraint("unverified", float(probe.purpose != "verify"))
        self.study.tell(trial, [figures[name] for name in self._scoring.directions])

    def _report(self, purpose: Purpose, part_of_batch: float) -> None:
        label, start, end = _STAGES[purpose]
        batches = self._batches[purpose] + part_of_batch
        self._done = max(
            self._done, start + (end - start) * batches / (batches + (1 if purpose == "verify" else 8))
        )
        self._runner.report(label, self._done)


def _with_probe(plan: Plan[Performance]) -> Plan[tuple[Probe, Performance]]:
    """The outcome of a measurement, with the probe that gave it."""
    probes = next(plan)
    while True:
        try:
            last = probes[0]
            probes = plan.send((yield probes))
        except StopIteration as finished:
            return last, finished.value


def _settings(job: Job) -> dict[str, Any]:
    return {"method": job.oracle.method, "version": job.oracle.version, **vars(job.oracle)}


def _key(job: Job) -> str:
    stations = [(s.servers, s.speed, s.mtbf, s.mttr) for s in job.line.stations]
    text = json.dumps([_settings(job), stations, job.line.buffers], sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _record(probe: Probe, performance: Performance) -> dict[str, Any]:
    return {
        "key": _key(probe.job),
        "purpose": probe.purpose,
        "oracle": _settings(probe.job),
        "figures": dict(vars(performance)),
    }


def _performance(record: dict[str, Any]) -> Performance:
    figures: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list | tuple) else v for k, v in record["figures"].items()
    }
    return Performance(**figures)
