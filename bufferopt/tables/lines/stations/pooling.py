"""Machines side by side, each on rows of its own, as one station of identical machines."""

from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean

from bufferopt.errors import InputError
from bufferopt.model import Station, Stop
from bufferopt.tables.lines.stations.places import folded

_MOST_UNEQUAL = 1.25


def pooled(machines: Sequence[Station]) -> Station:
    """It has their total speed, makes what they would make alone, and stops as often as they do."""
    first, counts = machines[0], [machine.servers for machine in machines]
    speeds = [machine.speed for machine in machines]
    if max(speeds) > _MOST_UNEQUAL * min(speeds) * (1 + 1e-9):
        raise InputError(
            f"their speeds differ by {max(speeds) / min(speeds) - 1:.0%}, and machines count as identical "
            f"only up to {_MOST_UNEQUAL - 1:.0%}",
            column="speed",
        )
    if any(machine.min_servers or machine.max_servers for machine in machines):
        raise InputError("their number can only be chosen if they are on one row", column="max_servers")
    outputs = [machine.standalone_rate for machine in machines]
    costs = [machine.server_cost or 0.0 for machine in machines]
    names = dict.fromkeys(folded(stop.name) for machine in machines for stop in machine.stops)
    return replace(
        first,
        servers=sum(counts),
        speed=_mean(speeds, counts),
        stops=[_pooled_stop(name, machines, outputs) for name in names],
        scrap=_mean([machine.scrap for machine in machines], outputs),
        cycle_cv=_mean([machine.cycle_cv for machine in machines], outputs),
        server_cost=_mean(costs, counts) if any(costs) else first.server_cost,
    )


def _mean(figures: Sequence[float], weights: Sequence[float]) -> float:
    """Exact where they are all alike."""
    return figures[0] if len(set(figures)) == 1 else fmean(figures, weights)


def _pooled_stop(name: str, machines: Sequence[Station], outputs: Sequence[float]) -> Stop:
    having = [
        (s, output)
        for m, output in zip(machines, outputs, strict=True)
        for s in m.stops
        if folded(s.name) == name
    ]
    stops = [stop for stop, _ in having]
    rates = [output / sum(outputs) / stop.mtbf for stop, output in having]
    is_alike = len(stops) == len(machines) and len({stop.mtbf for stop in stops}) == 1
    seen = [stop.stops_seen or 0 for stop in stops]
    return replace(
        stops[0],
        mtbf=stops[0].mtbf if is_alike else 1 / sum(rates),
        stops_seen=sum(seen) if all(seen) else None,
        mttr=_mean([stop.mttr for stop in stops], rates),
        mtbf_cv=_mean([stop.mtbf_cv for stop in stops], rates),
        mttr_cv=_mean([stop.mttr_cv for stop in stops], rates),
    )
