"""The one interface through which evaluations reach the workers."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Protocol

from evaluator.line import Line
from evaluator.oracle import Oracle
from evaluator.performance import Performance

Tick = Callable[[float], None]
"""Called on the driver while it waits, with the running jobs' finished fractions summed. It may raise."""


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


def as_finished(
    futures: Sequence[Future[Performance]], idle: Callable[[], None]
) -> Generator[tuple[int, Performance], None, None]:
    """Calls ``idle`` many times a second while nothing finishes."""
    finished: SimpleQueue[Future[Performance]] = SimpleQueue()
    waiting = {future: index for index, future in enumerate(futures)}
    for future in futures:
        future.add_done_callback(finished.put)
    while waiting:
        try:
            future = finished.get(timeout=0.05)
        except Empty:
            idle()
        else:
            yield waiting.pop(future), future.result()
