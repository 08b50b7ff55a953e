"""The physics of a line: stations of parallel machines that stop, and the buffers that join them."""

from evaluator.line.limits import (
    LARGEST,
    MAX_BUFFER,
    MAX_CV,
    MAX_PALLETS,
    MAX_PER_ASSEMBLY,
    MAX_SERVERS,
    MAX_STATIONS,
    MAX_STOPS,
    SMALLEST,
)
from evaluator.line.network import Buffer, Line, Loop, check_length, visits
from evaluator.line.station import CLOCKS, Clock, Station
from evaluator.line.stops import DISTRIBUTIONS, Stop

__all__ = [
    "CLOCKS",
    "DISTRIBUTIONS",
    "LARGEST",
    "MAX_BUFFER",
    "MAX_CV",
    "MAX_PALLETS",
    "MAX_PER_ASSEMBLY",
    "MAX_SERVERS",
    "MAX_STATIONS",
    "MAX_STOPS",
    "SMALLEST",
    "Buffer",
    "Clock",
    "Line",
    "Loop",
    "Station",
    "Stop",
    "check_length",
    "visits",
]
