"""A search is written as a generator: it yields the evaluations it wants and is sent their results.

That leaves caching, parallel work and stopping to one driver. A plan is deterministic, so running it again
over a study's stored evaluations resumes it.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import Literal, TypeVar

from bufferopt.optimise.space import Candidate
from bufferopt.running import Job
from evaluator.performance import Performance

Purpose = Literal["limit", "explore", "refine", "verify", "compare"]
Outcome = TypeVar("Outcome")


@dataclass(frozen=True)
class Probe:
    job: Job
    purpose: Purpose
    candidate: Candidate | None
    """None for a line that is not a design, such as a part of one."""


@dataclass(frozen=True)
class Measured:
    candidate: Candidate
    performance: Performance
    purpose: Purpose


Plan = Generator[list[Probe], list[Performance], Outcome]


def together(plans: Iterable[Plan[Outcome]]) -> Plan[list[Outcome]]:
    """Runs plans in lockstep, so that their evaluations can go to different workers."""
    running = dict(enumerate(plans))
    outcomes: dict[int, Outcome] = {}
    answers: dict[int, list[Performance]] = {}
    while True:
        wanted: dict[int, list[Probe]] = {}
        for key, plan in list(running.items()):
            try:
                wanted[key] = plan.send(answers[key]) if key in answers else next(plan)
            except StopIteration as finished:
                outcomes[key] = finished.value
                del running[key]
        if not wanted:
            return [outcomes[key] for key in sorted(outcomes)]
        results = iter((yield [probe for probes in wanted.values() for probe in probes]))
        answers = {key: [next(results) for _ in probes] for key, probes in wanted.items()}
