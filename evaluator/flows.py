"""Whether a line is taken as a fluid or as single parts when the user does not say."""

from evaluator.line import Line
from evaluator.oracle import Flow


def default_flow(line: Line) -> Flow:
    varies = any(station.cycle_cv for station in line.stations)
    conveys = any(b.is_conveyor for b in line.buffers) or any(loop.return_time for loop in line.loops)
    overfull = any(loop.pallets > line.room(loop, on_machines=False) for loop in line.loops)
    return "parts" if varies or conveys or overfull else "fluid"
