"""Evaluations on a Dask cluster. Jobs go out and figures come back, so workers need no shared disk.

The client is the asynchronous one. The blocking one waits for ever on a server that stays silent,
and on a result that was lost with the last worker.
"""

import asyncio
import pickle
import time
import uuid
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, suppress

from distributed import Client, KilledWorker
from distributed import Future as Task

from bufferopt.errors import InputError
from bufferopt.running import remote
from bufferopt.running.background import Background
from bufferopt.running.executor import Job, Tick, as_finished
from evaluator.performance import Performance

CONNECT_SECONDS = 5.0
FIRST_WORKER_SECONDS = 10.0
SILENCE_SECONDS = 60.0
"""How long a run waits once it has no workers: long enough for one to be restarted."""


class ClusterExecutor:
    def __init__(self, address: str, build: str) -> None:
        self.workers = 0
        self._address, self._build = address, build
        self._workers_seen = time.monotonic()
        self._client: Client
        with ExitStack() as stack:
            self._background = Background()
            stack.callback(self._background.close)
            stack.callback(self._disconnect)
            self._connect()
            stack.callback(self._background.start(self._count_workers()).cancel)
            self._await_first_worker()
            self._check_builds()
            self._stack = stack.pop_all()

    def run(self, jobs: Sequence[Job], tick: Tick) -> Generator[tuple[int, Performance], None, None]:
        def idle() -> None:
            tick(0.0)
            if self._client.status != "running":
                raise CancelledError
            if time.monotonic() - self._workers_seen > SILENCE_SECONDS:
                raise InputError(
                    f"the cluster at {self._address} has had no workers for {SILENCE_SECONDS:g} s. "
                    "Start some and run again"
                )

        tasks: list[Task[Performance]] = []
        fetches: list[Future[Performance]] = []
        try:
            tasks = self._background.start(self._submit(jobs)).result()
            fetches = [self._background.start(_fetch(task)) for task in tasks]
            yield from as_finished(fetches, idle)
        except KilledWorker as error:
            raise InputError(
                f"one evaluation has stopped several workers of the cluster at {self._address}. "
                "Their logs say why; they may be short of memory"
            ) from error
        except Exception as error:  # a closed client raises a bare one, or one of a private class
            if isinstance(error, CancelledError) or self._client.status != "running":
                raise self._lost() from error
            raise
        finally:
            with suppress(RuntimeError):  # the loop has closed, and taken them along
                for fetch in fetches:
                    fetch.cancel()
                for task in tasks:
                    task.release()

    def close(self) -> None:
        self._stack.close()

    def _lost(self) -> InputError:
        return InputError(f"lost the Dask scheduler at {self._address}. Start it and run again")

    def _connect(self) -> None:
        async def connect() -> None:
            # Dask's own limit is the longer one, so that ours decides.
            self._client = Client(
                self._address, asynchronous=True, set_as_default=False, timeout=2 * CONNECT_SECONDS
            )
            await self._client

        no_address = f"scheduler must be an address such as tcp://HOST:8786, not {self._address!r}"
        if not isinstance(self._address, str) or not self._address.strip():
            raise InputError(no_address)
        try:
            self._background.finish(connect(), CONNECT_SECONDS)
        except ValueError as error:
            raise InputError(f"{no_address} ({error})") from error
        except Exception as error:  # whatever else listens there can answer anything
            cause = str(error) or f"no answer in {CONNECT_SECONDS:g} s"
            raise InputError(
                f"cannot reach a Dask scheduler at {self._address} ({cause}). "
                "Check the address, and that `dask scheduler` runs there"
            ) from error

    def _disconnect(self) -> None:
        async def disconnect() -> None:
            await self._client.close()

        if hasattr(self, "_client"):
            with suppress(OSError, CancelledError):
                self._background.finish(disconnect(), CONNECT_SECONDS)

    async def _count_workers(self) -> None:
        while True:
            with suppress(OSError):
                if threads := sum((await self._client.nthreads()).values()):
                    self.workers, self._workers_seen = threads, time.monotonic()
            await asyncio.sleep(1.0 if self.workers else 0.1)

    def _await_first_worker(self) -> None:
        deadline = time.monotonic() + FIRST_WORKER_SECONDS
        while not self.workers:
            if time.monotonic() > deadline:
                raise InputError(
                    f"the Dask scheduler at {self._address} has no workers. "
                    f"Start some with `dask worker {self._address}`"
                )
            time.sleep(0.01)

    def _check_builds(self) -> None:
        def build_there() -> str | None:  # nested, so that it travels whole to a process without bufferopt
            try:
                from bufferopt.running.build import BUILD
            except ImportError:
                return None
            return BUILD

        async def ask() -> dict[str, str | None]:
            workers = await self._client.run(build_there, on_error="ignore")
            builds = {f"the worker at {address}": build for address, build in workers.items()}
            builds[f"the scheduler at {self._address}"] = await self._client.run_on_scheduler(build_there)
            return builds

        try:
            builds = self._background.finish(ask(), SILENCE_SECONDS)
        except OSError as error:
            raise self._lost() from error
        for who, build in builds.items():
            if build != self._build:
                raise remote.mismatch(who, build, self._build)

    async def _submit(self, jobs: Sequence[Job]) -> "list[Task[Performance]]":
        batch = uuid.uuid4().hex
        tasks: list[Task[Performance]] = self._client.map(
            remote.evaluate,
            [pickle.dumps(job) for job in jobs],
            # Dask learns how long tasks take by the first word of their keys.
            key=[f"{job.oracle.method}-{batch}-{index}" for index, job in enumerate(jobs)],
            drivers_build=self._build,
        )
        return tasks


async def _fetch(task: "Task[Performance]") -> Performance:
    performance: Performance = await task
    return performance
