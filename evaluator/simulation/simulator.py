"""The simulator as an oracle."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib import import_module
from typing import Any, ClassVar

import numpy as np

from evaluator.blas import single_threaded_blas
from evaluator.line import Clock, Line
from evaluator.oracle import Flow, Method, Watch
from evaluator.performance import Performance
from evaluator.simulation.engine import Engine
from evaluator.simulation.estimator import half_width
from evaluator.simulation.plan import plan
from evaluator.simulation.run import Run

DEFAULT_PRECISION = 2e-4


def event_limit(stations: int) -> int:
    """A run without a limit of its own stops after this many events: about a minute of one core."""
    return 12 * 10**9 // (stations + 4)


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """Simulates until the 95% interval of throughput is within ``precision`` of it."""

    method: ClassVar[Method] = "simulate"
    version: ClassVar[int] = 1

    flow: Flow = "fluid"
    clock: Clock = "operating"
    slopes: bool = False
    precision: float = DEFAULT_PRECISION
    seed: int = 0
    stream: int = 0
    """Picks an independent family of random numbers under the same seed."""
    station_streams: tuple[int, ...] | None = None
    """Stations with the same number see common random numbers between lines. By default, their position."""
    max_events: int | None = None
    hasty: bool = False
    """Halves the warm-up and allows a shorter run: good enough to steer a search, not to report."""
    controls: bool = True
    """Whether to use control variates. Off only to measure what they gain."""

    def refusal(self, line: Line) -> str | None:
        return self._engine.refusal(line, self.clock)

    def reservation(self, line: Line) -> str | None:
        return None

    def simplification(self, line: Line) -> str | None:
        return self._engine.simplification(line)

    @property
    def _engine(self) -> type[Engine[Any]]:
        """Imported late, so that only the kernels of this flow are loaded."""
        package = import_module(f"evaluator.simulation.{self.flow}")
        engine: type[Engine[Any]] = getattr(package, f"{self.flow.title()}Engine")
        return engine

    def evaluate(self, line: Line, *, threads: int = 1, watch: Watch | None = None) -> Performance:
        n = len(line.stations)
        max_events = self.max_events or event_limit(n)
        engine = self._engine(line, self.clock, slopes=self.slopes)
        chosen = plan(line, engine, self.precision, max_events, hasty=self.hasty)
        generators = [
            np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(self.stream, station)))
            for station in self.station_streams or range(n)
        ]
        blocks = [engine.block(generators) for _ in range(chosen.blocks)]
        with single_threaded_blas(), ThreadPoolExecutor(threads) as pool:
            run = Run(line, engine, chosen, blocks, pool.map if threads > 1 else map, watch)
            return run.until(self.precision, max_events, controlled=self.controls)


def paired_difference(a: Performance, b: Performance) -> tuple[float, float]:
    """The throughput of ``b`` less that of ``a``, and the half-width of its 95% interval.

    Replications with the same number share their random numbers, so much of their noise cancels.
    """
    first, second = np.array(a.replications), np.array(b.replications)
    # What an interval allows for stops that its run has not met does not cancel.
    allowances = (
        max((run.throughput_ci95 or 0.0) ** 2 - half_width(own) ** 2, 0.0)
        for run, own in ((a, first), (b, second))
    )
    return b.throughput - a.throughput, math.sqrt(half_width(second - first) ** 2 + sum(allowances))
