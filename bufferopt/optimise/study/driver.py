"""The loop of a search: ask the study, evaluate on the workers, tell the study."""

import math
import time
from collections import Counter
from collections.abc import Callable

import optuna

from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.plans import Measured, Outcome, Plan, Probe, Purpose, together
from bufferopt.optimise.space import Space
from bufferopt.optimise.study.record import Record
from bufferopt.optimise.study.sampler import Parameters, PlanSampler
from bufferopt.running import Job, Runner
from evaluator.performance import Performance

_STOCK_BATCH = 4  # fixed, so that the answer does not depend on the number of workers
_STOCK_PRECISION = 1e-3
# The label of each stage, and the part of the progress bar that it covers.
_STAGES: dict[Purpose, tuple[str, float, float]] = {
    "limit": ("Checking the bounds", 0.0, 0.05),
    "explore": ("Searching", 0.05, 0.5),
    "refine": ("Searching", 0.2, 0.7),
    "verify": ("Verifying by simulation", 0.7, 0.95),
    "compare": ("Comparing with other designs", 0.9, 1.0),
}


class _TrialsSpentError(Exception):
    """The study holds as many trials as the user allowed."""


class Driver:
    def __init__(
        self, space: Space, runner: Runner, record: Record, deadline: float | None, most_trials: int | None
    ) -> None:
        self._runner, self._record = runner, record
        self._most_trials = most_trials or math.inf
        self._sampler = record.study.sampler = PlanSampler(Parameters(space))
        self._answers: dict[Job, Performance] = {}
        self._batches: Counter[Purpose] = Counter()
        self._done = 0.0
        self.study = record.study
        self._deadline = deadline
        self.history: list[Measured] = []
        """The designs measured, in this run or replayed from the study."""
        self.fell_back = False
        """Whether a decomposition failed to converge."""

    def attempt(self, work: Callable[[], object]) -> str | None:
        """Why the work stopped early, if it did."""
        try:
            work()
        except (TimeoutError, KeyboardInterrupt, _TrialsSpentError) as stop:
            self._record.abandon_running_trials()
            return {KeyboardInterrupt: "interrupt", _TrialsSpentError: "trials"}.get(type(stop), "timeout")
        return None

    def conclude(self, plan: Plan[None]) -> str | None:
        """Attempts the last measurements of a search whose trials are spent. They are no trials."""
        return self.attempt(lambda: self.follow(plan, as_trials=False))

    def insist(self, plan: Plan[Outcome]) -> Outcome:
        """Follows a short plan even though time is up, to have something to return."""
        self._deadline = None
        return self.follow(plan, as_trials=False)

    def follow(self, plan: Plan[Outcome], *, as_trials: bool = True) -> Outcome:
        try:
            probes = next(plan)
            while True:
                probes = plan.send(self._measure(probes, as_trials=as_trials))
        except StopIteration as finished:
            outcome: Outcome = finished.value
            return outcome

    def sample(
        self,
        sampler: Callable[[int], optuna.samplers.BaseSampler],
        parameters: Parameters,
        estimator: Estimator,
    ) -> None:
        """Lets a stock sampler, made from the number of trials so far, propose until the trials are spent."""
        record = self._record
        self.study.sampler = sampler(record.trials)
        self.history += record.earlier(parameters)
        while record.trials < self._most_trials:
            trials = [
                record.ask(parameters)
                for _ in range(int(min(_STOCK_BATCH, self._most_trials - record.trials)))
            ]
            self._done = 0.7 * record.trials / self._most_trials
            designs = [parameters.candidate(trial.params) for trial in trials]
            figures = self.follow(
                together(estimator.measure(d, _STOCK_PRECISION) for d in designs), as_trials=False
            )
            for trial, design, performance in zip(trials, designs, figures, strict=True):
                record.tell(trial, Measured(design, performance, estimator.purpose), None)

    def _measure(self, probes: list[Probe], *, as_trials: bool) -> list[Performance]:
        if self._deadline is not None and time.monotonic() > self._deadline:
            raise TimeoutError
        new: list[tuple[Probe, optuna.Trial | None]] = []
        spent = False
        for probe in {probe.job: probe for probe in probes if probe.job not in self._answers}.values():
            if stored := self._record.stored(probe.job):
                self._note(probe, stored)
            elif not (as_trials and probe.candidate):
                new.append((probe, None))
            elif not (spent := self._record.trials >= self._most_trials):
                self._sampler.next_design = probe.candidate
                new.append((probe, self._record.ask(self._sampler.parameters)))

        stage = probes[-1].purpose
        self._report(stage, 0.0)
        results = self._runner.as_completed([probe.job for probe, _ in new], self._deadline)
        for count, (k, performance) in enumerate(results, 1):
            probe, trial = new[k]
            self._note(probe, performance)
            if trial and probe.candidate:
                self._record.tell(trial, Measured(probe.candidate, performance, probe.purpose), probe.job)
            elif probe.purpose != "explore":  # those are a stock sampler's, and about to be told
                self._record.keep_aside(probe.job, probe.purpose, performance)
            self._report(stage, count / len(new))
        self._batches[stage] += 1
        if spent:
            raise _TrialsSpentError
        return [self._answers[probe.job] for probe in probes]

    def _note(self, probe: Probe, performance: Performance) -> None:
        self._answers[probe.job] = performance
        if not performance.converged and probe.job.oracle.method != "simulate":
            self.fell_back = True
        elif probe.candidate:
            self.history.append(Measured(probe.candidate, performance, probe.purpose))

    def _report(self, stage: Purpose, part_of_batch: float) -> None:
        """How many batches a stage takes is not known beforehand, so the bar slows as it goes."""
        label, start, end = _STAGES[stage]
        batches = self._batches[stage] + part_of_batch
        self._done = max(
            self._done, start + (end - start) * batches / (batches + (1 if stage == "verify" else 8))
        )
        self._runner.report(label, self._done)
