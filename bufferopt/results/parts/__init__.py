"""Sentences, diagrams and columns that several answers share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from bufferopt.model import Line
from bufferopt.notes import Note
from bufferopt.report.charts import Diagram, Stop
from bufferopt.report.wording import amount, rate_unit

if TYPE_CHECKING:
    from pandas import DataFrame

_DECOMPOSITIONS = {"refined": "the refined decomposition", "fleuren": "the decomposition of Fleuren et al."}
_STOPS = {
    "timeout": "The time ran out",
    "interrupt": "The search was interrupted",
    "trials": "The search used up its trials",
}
_MOST_STOPS = 60
_MOST_STATIONS_SPELT_OUT = 60


class HasLine:
    """Names the stations, so that the lists of machine counts and buffers can be read."""

    line: Line
    _more_json: ClassVar[tuple[str, ...]] = ("station_names",)

    @property
    def station_names(self) -> tuple[str, ...]:
        return tuple(station.name for station in self.line.stations)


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


def diagram(title: str, line: Line, bottleneck: str | None = None) -> Diagram:
    stops = tuple(
        Stop(
            name=station.name,
            machines=station.servers,
            option=station.option,
            buffer=None if i == len(line.buffers) else amount(line.buffers[i]),
            bottleneck=station.name == bottleneck,
        )
        for i, station in enumerate(line.stations)
    )
    caption = "Squares are machines. The number between two stations is the places in their buffer."
    if len(stops) > _MOST_STOPS:
        middle = next((i for i, stop in enumerate(stops) if stop.bottleneck), 0)
        start = min(max(0, middle - _MOST_STOPS // 2), len(stops) - _MOST_STOPS)
        caption += f" These are stations {start + 1} to {start + _MOST_STOPS} of {len(stops)}."
        stops = stops[start : start + _MOST_STOPS]
    return Diagram(title=title, stops=stops, caption=caption)


def machine_changes(before: Line, after: Line) -> list[str]:
    """Such as ["W3 +1", "Mill 2 × fast"]."""
    return [
        f"{new.name} {new.servers} × {new.option}"
        if new.option != old.option
        else f"{new.name} {new.servers - old.servers:+}"
        for old, new in zip(before.stations, after.stations, strict=True)
        if (old.option, old.servers) != (new.option, new.servers)
    ]


def spelt_out(line: Line, *, machines: bool = False) -> str:
    """The buffer sizes or the machine counts, in flow order."""
    words = [
        *(f"{s.servers}×{s.option}" if s.option else str(s.servers) for s in line.stations if machines),
        *(amount(size).replace(",", "") for size in line.buffers if not machines),
    ]
    return ", ".join(words[:_MOST_STATIONS_SPELT_OUT]) + (", …" if words[_MOST_STATIONS_SPELT_OUT:] else "")


def design_columns(line: Line) -> dict[str, object]:
    """A design as part of one row. The kind comes first, so that no header starts like a formula."""
    return {
        **{f"option_{s.name}": s.option for s in line.stations if s.option},
        **{f"servers_{s.name}": s.servers for s in line.stations},
        **{
            f"buffer_{s.name}": int(size) if size is not None and size.is_integer() else size
            for s, size in zip(line.stations, line.buffers, strict=False)
        },
    }


def pick(record: object, names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names.split()}


def frame(rows: Sequence[Mapping[str, Any]], time_unit: str | None) -> "DataFrame":
    import pandas as pd

    table = pd.DataFrame(list(rows))
    # An interval that a decomposition lacks is still a column of numbers.
    table = table.astype({name: float for name in table.columns if name.endswith("_ci95")})
    return table.assign(time_unit=time_unit) if time_unit else table
