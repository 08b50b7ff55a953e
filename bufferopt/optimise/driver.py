"""Follows a plan: has its evaluations computed or looked up, shows progress, and stops it in time."""

import time
from collections import Counter

from bufferopt.optimise.plans import Measured, Outcome, Plan, Probe, Purpose
from bufferopt.optimise.study.record import Evaluations
from bufferopt.optimise.study.storage import Kept
from bufferopt.running import Job, Runner
from evaluator.performance import Performance

# The label of each stage, and the part of the progress bar that it covers.
_STAGES: dict[Purpose, tuple[str, float, float]] = {
    "limit": ("Checking the bounds", 0.0, 0.05),
    "explore": ("Searching", 0.05, 0.5),
    "refine": ("Searching", 0.2, 0.7),
    "verify": ("Verifying by simulation", 0.7, 0.95),
    "compare": ("Comparing with other designs", 0.9, 1.0),
}


class Driver:
    def __init__(self, runner: Runner, kept: Kept, deadline: float | None) -> None:
        self._runner, self._kept, self._deadline = runner, kept, deadline
        self._stored = Evaluations(kept)
        self._answers: dict[Job, Performance] = {}
        self._batches: Counter[Purpose] = Counter()
        self._done = 0.0
        self.history: list[Measured] = []
        """The designs measured, in this run or in an earlier one that it goes through again."""
        self.fell_back = False
        """Whether a decomposition failed to converge."""

    def attempt(self, plan: Plan[None]) -> str | None:
        """Why the plan stopped early, if it did."""
        try:
            self._follow(plan)
        except (TimeoutError, KeyboardInterrupt) as stop:
            self._kept.abandon_running_trials()
            return "timeout" if isinstance(stop, TimeoutError) else "interrupt"
        return None

    def insist(self, plan: Plan[Outcome]) -> Outcome:
        """Follows a short plan even though time is up, to have something to return."""
        self._deadline = None
        return self._follow(plan)

    def _follow(self, plan: Plan[Outcome]) -> Outcome:
        try:
            probes = next(plan)
            while True:
                probes = plan.send(self._measure(probes))
        except StopIteration as finished:
            outcome: Outcome = finished.value
            return outcome

    def _measure(self, probes: list[Probe]) -> list[Performance]:
        if self._deadline is not None and time.monotonic() > self._deadline:
            raise TimeoutError
        new: list[Probe] = []
        for probe in {probe.job: probe for probe in probes if probe.job not in self._answers}.values():
            if stored := self._stored.find(probe.job):
                self._note(probe, stored)
            else:
                new.append(probe)

        stage, noted = probes[-1].purpose, len(self.history)
        self._report(stage, 0.0)
        results = self._runner.as_completed([probe.job for probe in new], self._deadline)
        for count, (k, performance) in enumerate(results, 1):
            self._note(new[k], performance)
            self._stored.add(new[k].job, new[k].purpose, performance)
            self._report(stage, count / len(new))
        # Plans read the history, so its order must not depend on which worker was quicker.
        order = {probe.candidate: k for k, probe in enumerate(probes)}
        self.history[noted:] = sorted(self.history[noted:], key=lambda measured: order[measured.candidate])
        self._batches[stage] += 1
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
