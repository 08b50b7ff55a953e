"""A line as its designer sees it: the physics, with names, costs, bounds and alternatives."""

from bufferopt.model.line import Line
from bufferopt.model.routing import RoutingError
from bufferopt.model.source import BufferUnit, ColumnReading, Measure, Source
from bufferopt.model.station import POSITION_FIELDS, Station
from evaluator.line import Stop

__all__ = [
    "POSITION_FIELDS",
    "BufferUnit",
    "ColumnReading",
    "Line",
    "Measure",
    "RoutingError",
    "Source",
    "Station",
    "Stop",
]
