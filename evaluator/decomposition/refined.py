"""The speed-class decomposition as an oracle."""

from dataclasses import dataclass
from typing import ClassVar

from evaluator.blas import single_threaded_blas
from evaluator.decomposition.reading import read_performance
from evaluator.decomposition.scope import left_out, single_part_effects
from evaluator.decomposition.sides.classes import sides_of
from evaluator.decomposition.sides.flows import match_flows
from evaluator.decomposition.slopes import with_slopes
from evaluator.decomposition.sweep.chain import Chain
from evaluator.decomposition.sweep.settling import settle
from evaluator.line import Clock, Line
from evaluator.oracle import Flow, Method, Watch
from evaluator.performance import Performance

_FEW_MACHINES = 6
# In units of one phase cubed, of which a core does about 1e9 a second.
_WORK_ALLOWED, _WORK_ALLOWED_PER_STATION = 2e7, 1e7


@dataclass(frozen=True, kw_only=True)
class Refined:
    """Keeps apart the speeds at which a station is held, and the side that holds it."""

    method: ClassVar[Method] = "refined"
    version: ClassVar[int] = 1
    flow: ClassVar[Flow] = "fluid"

    clock: Clock = "operating"
    slopes: bool = False

    def refusal(self, line: Line) -> str | None:
        return None if line.is_series and set(line.visits) == {1} else "it knows only a plain row of stations"

    def reservation(self, line: Line) -> str | None:
        if effects := single_part_effects(line):
            return f"the decomposition leaves out {effects}"
        if not all(station.is_memoryless for station in line.stations):
            return "the decomposition knows only the means of the stops"
        return None if is_practical(line) else "on this line it is faster than the decomposition"

    def simplification(self, line: Line) -> str | None:
        return left_out(line, self.method, means_alone=True)

    def evaluate(self, line: Line, *, threads: int = 1, watch: Watch | None = None) -> Performance:
        spent = 0
        with single_threaded_blas():
            # Beside buffers of size 0, a class of unlike speeds can keep the subsystems from agreeing.
            for fine in (False, True):
                chain = speed_class_chain(line, self.clock, watch, fine=fine)
                chain.solves = spent
                performance = read_performance(line, self.clock, chain, settled=settle(chain))
                if performance.converged:
                    break
                spent = chain.solves
            return with_slopes(performance, chain) if self.slopes else performance


def speed_class_chain(line: Line, clock: Clock, watch: Watch | None = None, *, fine: bool = False) -> Chain:
    return Chain(line, clock, sides_of(line, fine=fine), match_flows, watch)


def is_practical(line: Line) -> bool:
    """False where stations have so many machines that simulating is clearly faster."""
    if max(station.servers for station in line.stations) <= _FEW_MACHINES:
        return True
    n = len(line.stations)
    phases = [len(a.capacity) * len(d.capacity) for (a, _), (d, _) in zip(*sides_of(line), strict=True)]
    solves = 2 if n == 2 else 7  # the one solve of two stations is exact, and takes twice as long
    return solves * sum(count**3 for count in phases) <= _WORK_ALLOWED + n * _WORK_ALLOWED_PER_STATION
