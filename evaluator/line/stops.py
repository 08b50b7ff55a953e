"""The kinds of stop of a machine, and the figures that sum them up."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from evaluator.checks import InputError, number, positive, settle, whole
from evaluator.line.limits import LARGEST, MAX_CV, MAX_STOPS, SMALLEST

DISTRIBUTIONS = ("gamma", "lognormal")
MEANS = ("mtbf", "mttr")
DETAILS = ("mtbf_cv", "mttr_cv", "mttr_distribution", "stops_seen")


@dataclass(frozen=True, kw_only=True)
class Stop:
    """One kind of stop of one machine, such as a jam, a breakdown or a changeover.

    A machine has a life for each kind. All run down together, and stand still while it is down. A ``cv`` is
    the standard deviation over the mean: 0 is a fixed time, and 1 is exponential.
    """

    name: str = ""
    """Numbered by the station when empty."""
    mtbf: float
    mttr: float
    mtbf_cv: float = 1.0
    mttr_cv: float = 1.0
    mttr_distribution: str = "gamma"
    """"gamma" or "lognormal". Lives are gamma."""
    stops_seen: int | None = None
    """How many stops the figures rest on. With None they are taken as exact."""

    def __post_init__(self) -> None:
        distribution = str(self.mttr_distribution).strip().lower()
        if distribution not in DISTRIBUTIONS:
            raise InputError(
                f"mttr_distribution must be {' or '.join(DISTRIBUTIONS)}, not {self.mttr_distribution!r}",
                column="mttr_distribution",
            )
        settle(
            self,
            name=str(self.name).strip(),
            mtbf=positive("mtbf", self.mtbf, least=SMALLEST, most=LARGEST),
            mttr=positive("mttr", self.mttr, least=SMALLEST, most=LARGEST),
            mtbf_cv=number("mtbf_cv", self.mtbf_cv, most=MAX_CV),
            mttr_cv=number("mttr_cv", self.mttr_cv, most=MAX_CV),
            mttr_distribution=distribution,
            stops_seen=None if self.stops_seen is None else whole("stops_seen", self.stops_seen),
        )

    @property
    def downtime(self) -> float:
        """For each unit of time that the machine ages."""
        return self.mttr / self.mtbf

    @property
    def is_exponential(self) -> bool:
        return (self.mtbf_cv, self.mttr_cv, self.mttr_distribution) == (1, 1, "gamma")


def checked_stops(stops: Iterable[Stop | Mapping[str, Any]]) -> tuple[Stop, ...]:
    """Each with a name of its own. Mappings are what ``dataclasses.asdict`` makes of stops."""
    given = list(stops) if isinstance(stops, Iterable) else [None]
    kinds = [Stop(**stop) if isinstance(stop, Mapping) else stop for stop in given]
    if len(named := [stop for stop in kinds if isinstance(stop, Stop)]) < len(kinds):
        raise InputError(f"stops must be a list of Stop, not {stops!r}", column="stop")
    if len(named) > MAX_STOPS:
        raise InputError(f"a station has at most {MAX_STOPS} kinds of stop, not {len(named)}", column="stop")
    named = [stop if stop.name else replace(stop, name=f"stop {k + 1}") for k, stop in enumerate(named)]
    names = [stop.name for stop in named]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two kinds of stop are named {repeated[0]!r}", column="stop")
    return tuple(named)


def summary(stops: Sequence[Stop]) -> dict[str, Any]:
    """The overall means. The details are those of a lone kind, and None where there are more."""
    if len(stops) == 1:
        return {name: getattr(stops[0], name) for name in (*MEANS, *DETAILS)}
    figures: dict[str, Any] = dict.fromkeys((*MEANS, *DETAILS))
    if stops:
        mtbf = 1 / sum(1 / stop.mtbf for stop in stops)
        figures |= {"mtbf": mtbf, "mttr": mtbf * sum(stop.downtime for stop in stops)}
    return figures


def with_summary(stops: Sequence[Stop], changes: Mapping[str, Any]) -> tuple[Stop, ...]:
    """A new overall mean scales that of every kind, and a detail is set for every kind."""
    before = summary(stops)
    means = {name: changes.get(name, before[name]) for name in MEANS}
    details = {
        name: getattr(Stop, name) if changes[name] is None else changes[name]
        for name in DETAILS
        if name in changes
    }
    missing = [name for name in MEANS if means[name] is None]
    if len(missing) == 1:
        raise InputError(
            f"{missing[0]} is missing: give both mtbf and mttr, or neither for machines that never fail",
            column=missing[0],
        )
    if missing:
        if stray := [name for name in details if changes[name] is not None]:
            raise InputError(f"{stray[0]} describes stops, so it needs an mtbf and an mttr", column=stray[0])
        return ()
    if len(stops) <= 1:
        return (replace(stops[0], **means, **details) if stops else Stop(**means, **details),)
    mtbf, mttr = (positive(name, means[name]) / before[name] for name in MEANS)
    return tuple(replace(stop, mtbf=stop.mtbf * mtbf, mttr=stop.mttr * mttr, **details) for stop in stops)
