"""What was asked of an oracle, as plain values from which stored answers are keyed.

Caches and studies outlive releases. So whatever the first format did not know is listed only where it
is in use, and a question that it could hold keeps its key.
"""

from dataclasses import MISSING, fields
from typing import Any

from evaluator.line import Line

_FIRST_SETTINGS = frozenset(
    ["clock", "slopes", "precision", "seed", "stream", "station_streams", "max_events", "hasty", "controls"]
)


def settings_of(oracle: Any) -> dict[str, Any]:
    every = {field.name: getattr(oracle, field.name) for field in fields(oracle)}
    return {name: value for name, value in every.items() if name in _FIRST_SETTINGS} | _unusual(oracle)


def plant_of(line: Line) -> dict[str, Any]:
    """All but the machine counts, speeds, overall means and buffer sizes. Empty for the paper's model."""
    stations = {
        str(i): _unusual(station, "servers", "mtbf", "mttr", *_STOP_SUMMARY)
        | ({} if station.is_memoryless else {"stops": [_stop(stop) for stop in station.stops]})
        for i, station in enumerate(line.stations)
    }
    buffers = {
        str(b.source): _unusual(b) | ({} if b.target == b.source + 1 else {"target": b.target})
        for b in line.buffers
    }
    plant = {
        "stations": {i: found for i, found in stations.items() if found},
        "buffers": {i: found for i, found in buffers.items() if found},
        "loops": [dict(vars(loop)) for loop in line.loops],
    }
    return {part: found for part, found in plant.items() if found}


_STOP_SUMMARY = ("stops", "mtbf_cv", "mttr_cv", "mttr_distribution", "stops_seen")


def _stop(stop: Any) -> dict[str, Any]:
    return {"mtbf": stop.mtbf, "mttr": stop.mttr} | _unusual(stop, "name", "stops_seen")


def _unusual(record: Any, *ignored: str) -> dict[str, Any]:
    """The fields that have a default and are off it."""
    return {
        field.name: getattr(record, field.name)
        for field in fields(record)
        if field.name not in ignored
        and field.default is not MISSING
        and getattr(record, field.name) != field.default
    }
