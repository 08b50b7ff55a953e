"""The cheapest design that is sure enough of its target.

An ordinary search sizes a line whose doubtful stations are worse than stated, which puts the places where
the doubt is. The throughput that it aims at is then moved, by a secant, until the design is just sure enough.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from bufferopt.errors import OutOfReachError
from bufferopt.model import Line
from bufferopt.optimise.risk.assessment import Assessment, Assessor, Risk
from bufferopt.optimise.risk.doubt import as_stated, ceilings, most_rate, worsened
from bufferopt.report.wording import count, figure, given, probability, rate_unit

_USUAL_ROUNDS, _MOST_ROUNDS = 4, 7
"""After the first. There are more than the usual ones only while no design passes."""
_LEAST_TOLERANCE = 3e-4
"""Of the target: the noise of a coarse search."""
_CLOSE_COSTS = 0.025
"""No design between one that fails and one that passes is looked for, once their costs are this close."""
_LEAST_ROOM = 0.002
"""Under the ceiling, as a share of it. Beyond that the buffers grow without end, and the search with them."""
_MOST_CLOSING = 4.0
"""The room under the ceiling shrinks by at most this factor in a round."""
_HOPELESS = 2.0
"""A step of this many times the room left. The slope falls towards the ceiling, so none would do."""
_SLOPES = (0.2, 3.0)
"""Of the assured rate against the aim. Outside them a secant shows rounding or noise."""


class Sized(Protocol):
    @property
    def line(self) -> Line: ...


Found = TypeVar("Found", bound=Sized)


class Point(NamedTuple):
    aim: float
    assured: float


@dataclass(frozen=True)
class Round(Generic[Found]):
    found: Found
    assessment: Assessment

    @property
    def cost(self) -> float:
        return self.assessment.design.cost


@dataclass
class Margin(Generic[Found]):
    """Its rounds fill as it goes, so a stopped search keeps what it had."""

    line: Line
    target: float
    assessor: Assessor
    size: Callable[[Line, float], Found]
    """The cheapest design of a line for a throughput."""
    keeps_limits: Callable[[Assessment], bool]
    rounds: list[Round[Found]] = field(default_factory=list)
    """The first is the design for the figures as stated, with no margin."""

    @property
    def best(self) -> Round[Found]:
        """The cheapest that passes, or else the surest."""
        passing = [each for each in self.rounds if self.passes(each)]
        if passing:
            return min(passing, key=lambda each: (each.cost, -each.assessment.assured))
        return max(self.rounds, key=lambda each: each.assessment.assured)

    def passes(self, tried: Round[Found]) -> bool:
        return tried.assessment.assured >= self.target * (1 - 1e-9) and self.keeps_limits(tried.assessment)

    def search(self) -> None:
        """Raises OutOfReachError, with the most that can be promised, if no design is sure enough."""
        confidence, seed = self.assessor.risk.confidence, self.assessor.seed
        plain = self._try(self.line, self.target)
        if self._is_close():
            return
        worse, first_aim = self.line, plain.assessment.performance.throughput
        if confidence is not None:
            _require_support(self.line, self.target, confidence, seed)
            deviations = max(NormalDist().inv_cdf(confidence), 0.0)
            worse = worsened(self.line, deviations, seed)
            first_aim = self.assessor.estimate(worsened(plain.assessment.design, deviations, seed))
        points, top = [Point(first_aim, plain.assessment.assured)], _ceiling(worse)
        for _ in range(_MOST_ROUNDS):
            aim = next_aim(points, self.target + self._tolerance / 2, top)
            if aim is None or aim <= 0 or self._is_close():
                break
            try:
                points.append(Point(aim, self._try(worse, aim).assessment.assured))
            except OutOfReachError:  # bounds or limits hold the line below its ceiling
                top = aim
        if not self.passes(self.best):
            raise OutOfReachError(_shortfall(self.best.assessment, self.target))

    def _try(self, line: Line, aim: float) -> Round[Found]:
        found = self.size(line, aim)
        self.rounds.append(Round(found, self.assessor.assess(as_stated(found.line, self.line))))
        return self.rounds[-1]

    @property
    def _tolerance(self) -> float:
        return max(self.rounds[-1].assessment.trifle, _LEAST_TOLERANCE * self.target)

    def _is_close(self) -> bool:
        """Whether another round could save next to nothing."""
        if not self.passes(best := self.best):
            return False
        dearest_failure = max((each.cost for each in self.rounds if not self.passes(each)), default=0.0)
        designs = [each.assessment.design for each in self.rounds]
        return (
            best.assessment.assured <= self.target + self._tolerance
            or dearest_failure >= best.cost * (1 - _CLOSE_COSTS)
            or len(designs) - len(set(designs)) > 1
            or len(designs) > _USUAL_ROUNDS
        )


def next_aim(points: Sequence[Point], wanted: float, top: float) -> float | None:
    """The aim that should assure ``wanted``. None where no aim below ``top`` can be expected to."""
    low = max((point for point in points if point.assured < wanted), default=None)
    high = min((point for point in points if point.assured >= wanted), default=None)
    if low and high and low.aim < high.aim:
        share = (wanted - low.assured) / (high.assured - low.assured)
        return low.aim + min(max(share, 0.15), 0.85) * (high.aim - low.aim)
    if high:  # none has failed yet, or noise has put them out of order
        return high.aim - (high.assured - wanted)
    *earlier, last = sorted(points)
    room, slope = top - last.aim, 1.0
    if room <= 1.01 * _LEAST_ROOM * top:
        return None
    if earlier and last.aim > earlier[-1].aim:
        slope = float(np.clip((last.assured - earlier[-1].assured) / (last.aim - earlier[-1].aim), *_SLOPES))
    step = (wanted - last.assured) / slope
    if len(earlier) > 1 and step > _HOPELESS * room:
        return None
    return top - max(room - step, room / _MOST_CLOSING, _LEAST_ROOM * top)


def _ceiling(line: Line) -> float:
    strongest = (max(map(most_rate, (station, *station.alternatives))) for station in line.stations)
    return min(rate / visits for rate, visits in zip(strongest, line.visits, strict=True))


def _require_support(line: Line, target: float, confidence: float, seed: int) -> None:
    """No buffer helps in a scenario in which some station on its own falls short."""
    rates = ceilings(line, seed)
    most = float((rates.min(0) > target).mean())
    if most > confidence:
        return
    weakest = line.stations[int(np.argmax((rates <= target).sum(1)))]
    seen = sum(stop.stops_seen or 0 for stop in weakest.stops)
    assured = float(np.quantile(rates.min(0), 1 - confidence))
    raise OutOfReachError(
        f"{_out_of_reach(line, target, Risk(confidence=confidence))} However large the buffers, the data "
        f"support a confidence of at most {probability(most)} in it, and one of {given(100 * confidence)}% "
        f"only in a target below {figure(assured)}. {weakest.name} on its own may be too slow, and its "
        f"figures rest on {count(seen, 'stop')}. Log more of its stops, or allow another machine there."
    )


def _out_of_reach(line: Line, target: float, risk: Risk) -> str:
    asked = [
        *[f"in {given(100 * (risk.chance or 0))}% of periods"] * (risk.chance is not None),
        *[f"with a confidence of {given(100 * (risk.confidence or 0))}%"] * (risk.confidence is not None),
    ]
    return f"The target of {target:.5g} {rate_unit(line.time_unit)} is out of reach {' '.join(asked)}."


def _shortfall(surest: Assessment, target: float) -> str:
    design, risk = surest.design, surest.risk
    reached = [
        *[f"makes it in {probability(surest.chance(target) or 0)} of periods"] * (risk.chance is not None),
        *[f"has a confidence of {probability(surest.confidence(target) or 0)}"]
        * (risk.confidence is not None),
    ]
    bottleneck = design.stations[surest.performance.bottleneck].name
    return (
        f"{_out_of_reach(design, target, risk)} The surest design found, with "
        f"{count(sum(design.physics().sizes), 'place')}, {' and '.join(reached)}; it would do for a target "
        f"of {figure(surest.assured)}. Its bottleneck is {bottleneck}. Ask for less, widen any bounds or "
        "limits, or allow another machine there."
    )
