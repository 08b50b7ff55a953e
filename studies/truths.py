"""Lines whose throughput is known in closed form."""

import math

from evaluator.line import Clock, Line, Station


def twin_line(mtbf: float, mttr: float, size: float) -> Line:
    """Two identical single machines of speed 1."""
    return Line((Station(speed=1, mtbf=mtbf, mttr=mttr),) * 2, (size,))


def twin_throughput(mtbf: float, mttr: float, size: float) -> float:
    """Under the operating clock."""
    p, r = 1 / mtbf, 1 / mttr
    return r * (2 + size * (p + r)) / (2 * (r + 2 * p) + size * (p + r) ** 2)


def rigid_throughput(line: Line, clock: Clock) -> float:
    """Of single machines of one speed without buffers, whatever their stops. All stand still while one is
    down, and only under the time clock do the others then go on ageing."""
    speed = line.stations[0].speed
    if clock == "time":
        return speed * math.prod(station.availability for station in line.stations)
    return speed / (1 + sum(stop.downtime for station in line.stations for stop in station.stops))
