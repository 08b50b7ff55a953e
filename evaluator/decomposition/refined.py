"""The speed-class decomposition as an oracle."""

from dataclasses import dataclass
from typing import ClassVar

from evaluator.blas import single_threaded_blas
from evaluator.decomposition.reading import read_performance
from evaluator.decomposition.scope import left_out, obstacle, single_part_effects, weak_spot
from evaluator.decomposition.sides.classes import Merging, Resolution
from evaluator.decomposition.sides.joints import ARRIVAL, Joints, across
from evaluator.decomposition.sides.junction import learn
from evaluator.decomposition.sides.shapes import sides_of
from evaluator.decomposition.slopes import with_slopes
from evaluator.decomposition.stations import Units, machines_of
from evaluator.decomposition.sweep.network import Model, Network
from evaluator.decomposition.sweep.settling import settle
from evaluator.line import Clock, Line
from evaluator.oracle import Flow, Method, Watch
from evaluator.performance import Performance

_STOP_CLASSES = Merging(most=3, loss=2e-3)
_SLOW_CLASSES = Merging(most=7, loss=1.5e-4)
_FINE_SLOW_CLASSES = Merging(most=12, loss=2e-6)
_LASTING = 0.1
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
        return obstacle(line)

    def reservation(self, line: Line) -> str | None:
        if effects := single_part_effects(line):
            return f"the decomposition leaves out {effects}"
        if where := weak_spot(line):
            return f"the decomposition is unreliable {where}"
        return None if is_practical(line) else "on this line it is faster than the decomposition"

    def simplification(self, line: Line) -> str | None:
        return left_out(line, self.method, means_alone=False)

    def evaluate(self, line: Line, *, threads: int = 1, watch: Watch | None = None) -> Performance:
        spent = 0
        with single_threaded_blas():
            # Beside buffers of size 0, a class of unlike speeds can keep the subsystems from agreeing.
            for fine in (False, True):
                network = Network(speed_class_model(line, fine=fine), self.clock, watch)
                network.solves = spent
                performance = read_performance(line, network, settled=settle(network))
                if performance.converged:
                    break
                spent = network.solves
            return with_slopes(performance, line, network) if self.slopes else performance


def speed_class_model(line: Line, *, fine: bool = False) -> Model:
    """``fine`` keeps more speeds apart, at a price in time."""
    line = line.in_finished_parts()
    machines, joints = machines_of(line), Joints(line)
    units = Units.of(line, machines)
    lasting = _LASTING if any(len(each.modes) > 1 for each in machines) else 0.0
    resolution = Resolution(_STOP_CLASSES, _FINE_SLOW_CLASSES if fine else _SLOW_CLASSES, lasting)
    return Model(line, machines, units, joints, sides_of(joints, machines, units, resolution), learn)


def is_practical(line: Line) -> bool:
    """False where stations have so many machines that simulating is clearly faster."""
    if max(station.servers for station in line.stations) <= _FEW_MACHINES:
        return True
    n = len(line.stations)
    model = speed_class_model(line)
    states = {end: len(shape.capacity) for end, (shape, _) in model.sides.items()}
    phases = [states[end] * states[across(end)] for end in model.joints.order(ARRIVAL)]
    solves = 2 if n == 2 else 7  # the one solve of two stations is exact, and takes twice as long
    return solves * sum(count**3 for count in phases) <= _WORK_ALLOWED + n * _WORK_ALLOWED_PER_STATION
