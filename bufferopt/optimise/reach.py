"""How far a line can go at all, and what to tell a user who wants more."""

from dataclasses import dataclass

import numpy as np

from bufferopt.errors import OutOfReachError
from bufferopt.optimise.buffers.local_model import buffer_shifts
from bufferopt.optimise.estimators import Estimator
from bufferopt.optimise.plans import Plan, together
from bufferopt.optimise.space import Machines, Space, with_choice
from evaluator import line as physics
from evaluator.performance import Performance

_AS_GOOD_AS_UNBOUNDED = 2000  # a bound of this many stops' worth of places


@dataclass(frozen=True)
class Limit:
    """The most that some machines make with every buffer at its bound."""

    throughput: float
    stretch: range
    """The stations, between unbounded buffers, that hold the line to it."""
    performance: Performance | None
    """Of that stretch alone, unless it is a single station."""


def find_limit(estimator: Estimator, machines: Machines, target: float | None = None) -> Plan[Limit]:
    """An unbounded buffer cuts the line in two, so the limit is that of the weakest stretch."""
    space, estimator = estimator.space, estimator.to("limit")
    stations = space.stations(machines)
    wide = space.upper >= np.minimum(
        _AS_GOOD_AS_UNBOUNDED * buffer_shifts(space, machines, space.ceiling(machines)),
        physics.MAX_BUFFER / 2,
    )
    cuts = [0, *(int(i) + 1 for i in np.flatnonzero(wide)), len(stations)]

    def limit_of(first: int, end: int) -> Plan[Limit]:
        if end - first == 1:
            return Limit(stations[first].standalone_rate, range(first, end), None)
        stretch = physics.Line(stations[first:end], tuple(space.upper[first : end - 1].tolist()))
        for precision in (1e-3, 5e-5):
            performance = yield from estimator.measure(stretch, precision, slopes=True)
            if abs(performance.throughput - (target or 0.0)) > 5 * (performance.throughput_ci95 or 0.0):
                break
        return Limit(performance.throughput, range(first, end), performance)

    limits = yield from together(map(limit_of, cuts[:-1], cuts[1:]))
    return min(limits, key=lambda limit: limit.throughput)


def reaches(limit: Limit, space: Space, machines: Machines, target: float) -> bool:
    if limit.performance is None:
        return space.suffices(limit.stretch[0], machines[limit.stretch[0]], target)
    return limit.throughput >= target * (1 - 1e-12)


def strengthened(estimator: Estimator, machines: Machines, target: float) -> Plan[tuple[Machines, Limit]]:
    """Adds machines where the bounds on buffers make them necessary."""
    space = estimator.space
    while True:
        limit = yield from find_limit(estimator, machines, target)
        if reaches(limit, space, machines, target):
            return machines, limit
        for i in _busiest_first(limit):
            rate = space.station(i, machines[i]).standalone_rate
            stronger = [c for c in space.choices(i, target) if space.station(i, c).standalone_rate > rate]
            if stronger:
                choice = min(stronger, key=lambda c: (space.choice_cost(i, c), c.servers))
                machines = with_choice(machines, i, choice)
                break
        else:
            raise OutOfReachError(_bounds_message(space, limit, target))


def require_ceiling_above(space: Space, target: float) -> None:
    """Raises unless every station alone can make ``target``."""
    strongest = [space.strongest(i) for i in range(len(space.options))]
    short = [i for i, choice in enumerate(strongest) if not space.suffices(i, choice, target)]
    if not short:
        return
    short.sort(key=lambda i: space.station(i, strongest[i]).standalone_rate)

    def name(i: int) -> str:
        return space.line.stations[i].name

    def remedy(i: int) -> str:
        station = space.station(i, strongest[i])
        each = station.standalone_rate / station.servers
        needed = int(target / each) + 1
        more = (
            "Another machine"
            if needed == station.servers + 1
            else f"{needed - station.servers} more machines"
        )
        column = "max_servers" if space.options[i][strongest[i].option].max_servers else "servers"
        return f"{more} there ({column} = {needed}) would lift that to {rate_text(space, needed * each)}"

    def cap(i: int) -> str:
        station = space.station(i, strongest[i])
        return f"{rate_text(space, station.standalone_rate)} with {_machines_text(station.servers)}"

    message = (
        f"The target of {rate_text(space, target)} is out of reach. {name(short[0])} caps the line at "
        f"{cap(short[0])}, however large the buffers. {remedy(short[0])}."
    )
    for i in short[1:4]:
        message += f" {name(i)} also falls short, at {cap(i)}. {remedy(i)}."
    if len(short) > 4:
        message += f" {len(short) - 4} more stations fall short too."
    if not space.machines_are_free:
        message += " To have machine counts chosen for you, add the columns server_cost and max_servers."
    raise OutOfReachError(message)


def require_affordable(space: Space, budget: float) -> None:
    cheapest = space.cheapest()
    if space.cost(cheapest) > budget * (1 + 1e-12):
        machines = space.machine_cost(cheapest.machines)
        raise OutOfReachError(
            f"The budget of {budget:g} is out of reach. The cheapest design allowed costs "
            f"{space.cost(cheapest):g}: {machines:g} for machines and "
            f"{space.cost(cheapest) - machines:g} for the places that min_buffer asks for. "
            "Raise the budget, or lower min_servers or min_buffer."
        )


def rate_text(space: Space, rate: float) -> str:
    return f"{rate:.5g}" + (f" parts/{space.line.time_unit}" if space.line.time_unit else "")


def _machines_text(count: int) -> str:
    return "its one machine" if count == 1 else f"its {count} machines"


def _busiest_first(limit: Limit) -> list[int]:
    if limit.performance is None:
        return list(limit.stretch)
    waiting = np.add(limit.performance.starved, limit.performance.blocked)
    return [limit.stretch[k] for k in np.argsort(waiting, kind="stable")]


def _bounds_message(space: Space, limit: Limit, target: float) -> str:
    names = [station.name for station in space.line.stations]
    busiest = names[_busiest_first(limit)[0]]
    message = (
        f"The target of {rate_text(space, target)} is out of reach. With every buffer at its max_buffer, "
        f"{busiest} caps the line at {rate_text(space, limit.throughput)}."
    )
    if limit.performance is not None:
        tightest = limit.stretch[int(np.argmax(limit.performance.throughput_slopes))]
        message += (
            f" A wider max_buffer between {names[limit.stretch[0]]} and {names[limit.stretch[-1]]} "
            f"would lift that, most of all after {names[tightest]} (now {space.upper[tightest]:g})."
        )
    return f"{message} So would another machine at {busiest}."
