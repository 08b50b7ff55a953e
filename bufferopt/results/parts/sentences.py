"""Sentences that several answers share."""

from collections.abc import Sequence

from bufferopt.model import Line
from bufferopt.notes import Note
from bufferopt.report.wording import rate_unit

_DECOMPOSITIONS = {"refined": "the refined decomposition", "fleuren": "the decomposition of Fleuren et al."}
_STOPS = {
    "timeout": "The time ran out",
    "interrupt": "The search was interrupted",
    "trials": "The search used up its trials",
}


def basis(method: str, *, simulated: bool, searched: bool = False) -> str:
    if not simulated:
        source = _DECOMPOSITIONS.get(method, "a simulation")
        return f"The figures are estimates from {source}; no independent simulation has checked them."
    found = (
        f"Found with {_DECOMPOSITIONS[method]} and simulation. " if searched and method != "simulate" else ""
    )
    return f"{found}Figures with ± are simulated, and give the 95% interval."


def stopped_early(stopped: str | None, consequence: str) -> tuple[str, ...]:
    return (f"{_STOPS[stopped]}, so {consequence}.",) if stopped else ()


def unsettled(notes: Sequence[Note], converged: bool) -> tuple[str, ...]:
    """A warning on convergence, unless one of the notes gives it."""
    if converged or any(note.kind == "convergence" for note in notes):
        return ()
    return ("The calculation did not converge, so the figures are less exact than usual.",)


def may_make(target: float | None, throughput: float | None, ci95: float | None) -> bool:
    """False for a design that surely misses the target, as one may whose search was cut short."""
    return throughput is not None and throughput * (1 + 1e-6) + (ci95 or 0.0) >= (target or 0.0)


def units(time_unit: str | None) -> str:
    lead_time = time_unit or "the same time unit"
    return (
        f"Throughput is in {rate_unit(time_unit)}, WIP (work in process) in parts, lead time in {lead_time}."
    )


def limiting_station(line: Line) -> tuple[str, float]:
    """The station that sets the ceiling, and the ceiling in finished good parts."""
    rates = line.standalone_rates
    return line.stations[rates.index(min(rates))].name, min(rates)


def has_kinds_of_stop(line: Line) -> bool:
    """Whether the user told kinds apart. A lone kind without a name is numbered, and says nothing."""
    stations = (each for first in line.stations for each in (first, *first.alternatives))
    return any(stop.name != "stop 1" for station in stations for stop in station.stops)
