"""The speed-class decomposition as an oracle."""

from dataclasses import dataclass
from typing import ClassVar

from evaluator.blas import single_threaded_blas
from evaluator.decomposition.chain import Chain
from evaluator.decomposition.classes import sides_of
from evaluator.decomposition.flows import match_flows
from evaluator.decomposition.reading import read_performance
from evaluator.decomposition.settling import settle
from evaluator.decomposition.slopes import with_slopes
from evaluator.line import Clock, Line
from evaluator.oracle import Method, Watch
from evaluator.performance import Performance


@dataclass(frozen=True, kw_only=True)
class Refined:
    """Keeps apart the speeds at which a station is held, and the side that holds it."""

    method: ClassVar[Method] = "refined"
    version: ClassVar[int] = 1

    clock: Clock = "operating"
    slopes: bool = False

    def evaluate(self, line: Line, *, threads: int = 1, watch: Watch | None = None) -> Performance:
        chain = Chain(line, self.clock, sides_of(line), match_flows, lambda: watch(0.0) if watch else None)
        global LAST
        LAST = chain
        with single_threaded_blas():
            converged = not line.buffers or settle(chain)
            performance = read_performance(line, self.clock, chain, converged=converged)
            return with_slopes(performance, chain) if self.slopes else performance


def is_practical(line: Line) -> bool:
    return True
