"""The one interface through which evaluations reach the workers."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Protocol

from evaluator.line import Line
from evaluator.oracle import Oracle
from evaluator.performance import Performance

Tick = Callable[[float], None]
"""Called on the driver while it waits, with the running jobs' finished fractions summed. It may raise."""
TICK_SECONDS = 0.05


@dataclass(frozen=True)
class Job:
    oracle: Oracle
    line: Line


class Executor(Protocol):
    @property
    def workers(self) -> int: ...

    def run(self, jobs: Sequence[Job], tick: Tick) -> Generator[tuple[int, Performance], None, None]:
        """Each job's index and result as it finishes. Closing the generator abandons the rest."""

    def close(self) -> None: ...
