"""Answers jobs from memory or the cache, and has an executor compute the rest."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Self

from bufferopt.running.executor import Executor, Job
from bufferopt.running.local import LocalExecutor, usable_cores
from evaluator.blas import single_threaded_blas
from evaluator.checks import whole
from evaluator.compiling import when_compiling
from evaluator.performance import Performance

Progress = Callable[[str, float | None], None]
"""Told what is going on, and the fraction done if that is known."""

COMPILING = "Compiling for this machine. That happens once, and takes under half a minute."


class Runner:
    def __init__(
        self,
        *,
        cache: bool | str | os.PathLike[str] = True,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.workers = usable_cores() if workers is None else whole("workers", workers, most=1024)
        self.evaluations = self.cache_hits = 0
        self.notes: list[str] = []
        self._progress = progress
        self._known: dict[Job, Performance] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(single_threaded_blas())
            stack.enter_context(when_compiling(lambda: self.report(COMPILING, None)))
            self._executor: Executor = stack.enter_context(closing(LocalExecutor(self.workers)))
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def report(self, label: str, fraction: float | None) -> None:
        if self._progress:
            self._progress(label, fraction)

    def evaluate(self, jobs: Sequence[Job], label: str | None = "Evaluating") -> list[Performance]:
        results = dict(self._answer(jobs, None, label))
        return [results[index] for index in range(len(jobs))]

    def as_completed(
        self, jobs: Sequence[Job], deadline: float | None = None
    ) -> Iterator[tuple[int, Performance]]:
        """Raises TimeoutError once ``time.monotonic()`` passes the deadline."""
        return self._answer(jobs, deadline, None)

    def _answer(
        self, jobs: Sequence[Job], deadline: float | None, label: str | None
    ) -> Iterator[tuple[int, Performance]]:
        waiting: dict[Job, list[int]] = {}
        for index, job in enumerate(jobs):
            if job in self._known:
                yield index, self._known[job]
            else:
                waiting.setdefault(job, []).append(index)
        new, done = list(waiting), 0

        def tick(running: float) -> None:
            if deadline is not None and time.monotonic() > deadline:
                raise TimeoutError
            if label:
                self.report(label, (done + running) / len(new))

        with closing(self._executor.run(new, tick)) as results:
            for k, performance in results:
                self._known[new[k]] = performance
                self.evaluations += 1
                done += 1
                for index in waiting[new[k]]:
                    yield index, performance
                if done < len(new):
                    tick(0.0)
