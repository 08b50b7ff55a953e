"""Answers jobs from memory or the cache, and has an executor compute the rest."""

import os
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import TYPE_CHECKING, Self

from bufferopt.errors import InputError
from bufferopt.running.executor import Executor, Job
from bufferopt.running.local import LocalExecutor, usable_cores
from evaluator.blas import single_threaded_blas
from evaluator.checks import whole
from evaluator.compiling import when_compiling
from evaluator.performance import Performance

if TYPE_CHECKING:
    from bufferopt.cache import Cache

Progress = Callable[[str, float | None], None]
"""Told what is going on, and the fraction done if that is known."""

COMPILING = "Compiling for this machine. That happens once, and takes under half a minute."
MAX_WORKERS = 1024


class Runner:
    """A context manager. Equal jobs are computed once, also without a cache."""

    def __init__(
        self,
        *,
        cache: bool | str | os.PathLike[str] = True,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.workers = usable_cores() if workers is None else whole("workers", workers, most=MAX_WORKERS)
        self.evaluations = self.cache_hits = 0
        self._cache = _open_cache(cache)
        self._scheduler = scheduler
        self._progress = progress
        self._known: dict[Job, Performance] = {}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(single_threaded_blas())
            stack.enter_context(when_compiling(lambda: self.report(COMPILING, None)))
            self._executor = stack.enter_context(closing(self._start_executor()))
            self.workers = self._executor.workers
            if self._cache:  # written first on the way out, as stopping the workers may take a while
                stack.callback(self._cache.close)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @property
    def notes(self) -> list[str]:
        """Warnings for the result. The last batch is written on leaving, so read them after that."""
        return list(self._cache.notes) if self._cache else []

    def report(self, label: str, fraction: float | None) -> None:
        if self._progress:
            self._progress(label, fraction)

    @contextmanager
    def stage(self, label: str, index: int, count: int) -> Iterator[None]:
        """Shows all progress inside the block as that of one stage among ``count``."""
        outer = self._progress

        def inner(text: str, fraction: float | None) -> None:
            if outer:
                outer(*((text, None) if fraction is None else (label, (index + fraction) / count)))

        self._progress = inner
        try:
            self.report(label, 0.0)
            yield
        finally:
            self._progress = outer

    def evaluate(self, jobs: Sequence[Job], label: str | None = "Evaluating") -> list[Performance]:
        """In order. Progress is reported under the label, if there is one."""
        results = dict(self._answer(jobs, None, label))
        return [results[index] for index in range(len(jobs))]

    def as_completed(
        self, jobs: Sequence[Job], deadline: float | None = None
    ) -> Iterator[tuple[int, Performance]]:
        """Abandons the running jobs and raises TimeoutError once ``time.monotonic()`` passes the deadline."""
        return self._answer(jobs, deadline, None)

    def _start_executor(self) -> Executor:
        if self._scheduler is None:
            return LocalExecutor(self.workers)
        from bufferopt.running.cluster import ClusterExecutor

        self.report("Connecting to the cluster", None)
        return ClusterExecutor(self._scheduler)

    def _recall(self, jobs: Sequence[Job]) -> None:
        if self._cache:
            unknown = [job for job in dict.fromkeys(jobs) if job not in self._known]
            found = self._cache.find([(job.oracle, job.line) for job in unknown])
            self._known.update((unknown[index], performance) for index, performance in found.items())
            self.cache_hits += len(found)

    def _answer(
        self, jobs: Sequence[Job], deadline: float | None, label: str | None
    ) -> Iterator[tuple[int, Performance]]:
        self._recall(jobs)
        waiting: dict[Job, list[int]] = {}
        for index, job in enumerate(jobs):
            if (known := self._known.get(job)) is not None:
                yield index, known
            else:
                waiting.setdefault(job, []).append(index)
        if not waiting:
            return
        new, done = list(waiting), 0

        def tick(running: float) -> None:
            if self._cache:
                self._cache.write_if_due()
            if deadline is not None and time.monotonic() > deadline and done < len(new):
                raise TimeoutError
            if label:
                self.report(label, min((done + running) / len(new), 1.0))

        tick(0.0)
        with closing(self._executor.run(new, tick)) as results:
            for k, performance in results:
                self._known[new[k]] = performance
                self.evaluations += 1
                done += 1
                if self._cache:
                    self._cache.add(new[k].oracle, new[k].line, performance)
                for index in waiting[new[k]]:
                    yield index, performance
                tick(0.0)


def _open_cache(cache: object) -> "Cache | None":
    if cache is False:
        return None
    if cache is not True and not (isinstance(cache, str | os.PathLike) and "\0" not in os.fspath(cache)):
        raise InputError(f"cache must be True, False or a folder, not {cache!r}")
    from bufferopt.cache import Cache  # a run without it is spared the import of pyarrow

    return Cache(cache if isinstance(cache, str | os.PathLike) else None)
