"""Adds the doubt in the data and the spread between periods to a design, and sizes with a margin for them."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from bufferopt.model import Line
from bufferopt.optimise.goal import Figures, Goal
from bufferopt.optimise.risk.assessment import Assessment, Assessor
from bufferopt.optimise.risk.margin import Margin
from bufferopt.questions.support.common import headline_figures
from bufferopt.questions.support.notes import stopped_note, unsettled_notes
from bufferopt.results.design import Design, WithoutMargin
from bufferopt.results.evaluation import Evaluation
from bufferopt.results.parts import DataDoubt, PeriodOutput, StationDoubt
from evaluator.performance import Performance

_QUANTILES = (np.arange(1000) + 0.5) / 1000
_WIP_ROOM = 0.01
"""By which a search for a worsened line keeps under a limit, beyond what the last design showed it must."""
_CUT_SHORT = {"timeout": TimeoutError, "interrupt": KeyboardInterrupt}


def weighed(design: Design, figures: Performance, assessor: Assessor) -> Design:
    """A design that was found with no margin, and its own ``figures``."""
    try:
        _raise_if_cut_short(design)
        return _with_risks(design, assessor.assess(design.line, figures))
    except (TimeoutError, KeyboardInterrupt) as error:
        note = stopped_note(_why(error), "the doubt in the data and the spread between periods are not given")
        return replace(design, notes=(*design.notes, note))


@dataclass
class SizingWithMargin:
    line: Line
    goal: Goal
    assessor: Assessor
    search: Callable[[Line, Goal, float | None], Design]
    """Sizes a line coarsely, within so many seconds."""

    def __post_init__(self) -> None:
        self._first: Design | None = None
        self._margin = Margin(
            self.line, self.goal.target or 0.0, self.assessor, self._size, self._keeps_limits
        )

    def design(self) -> Design:
        """A timeout or Ctrl-C gives the best so far."""
        margin, stopped, as_drawn = self._margin, None, None
        try:
            margin.search()
            if self.line.is_drawn:
                as_drawn = self._evaluation(self.assessor.measure(self.line, periods=False))
        except (TimeoutError, KeyboardInterrupt) as error:
            if self._first is None:
                raise
            stopped = _why(error)
            if not margin.rounds:
                note = stopped_note(stopped, "this design has no margin yet")
                return replace(self._first, stopped=stopped, verified=False, notes=(*self._first.notes, note))

        best, plain, target = margin.best, margin.rounds[0].assessment, margin.target
        found, line, figures = best.found, best.assessment.design, best.assessment.performance
        unsettled = unsettled_notes(best.assessment.oracle.method, [figures], line)
        design = replace(
            found,
            **headline_figures(figures, line),
            line=line,
            target=target,
            flow=best.assessment.oracle.flow,
            verified=self.assessor.verify and margin.passes(best) and figures.converged,
            stopped=stopped or found.stopped,
            lower_bound=None,
            without_margin=WithoutMargin(
                cost=plain.design.cost, confidence=plain.confidence(target), chance=plain.chance(target)
            ),
            evaluation=self._evaluation(best.assessment),
            drawn=self.line,
            as_drawn=as_drawn,
            # How a search fared at its own aim says nothing of the design at the target.
            notes=(*(note for note in found.notes if note.kind != "convergence"), *unsettled),
        )
        return _with_risks(design, best.assessment)

    def _size(self, line: Line, aim: float) -> Design:
        deadline = self.assessor.deadline
        seconds = None if deadline is None else max(deadline - time.monotonic(), 1e-3)
        design = self.search(line, replace(self._limits(), target=aim), seconds)
        self._first = self._first or design
        _raise_if_cut_short(design)
        return design

    def _limits(self) -> Goal:
        """A worsened line holds another stock than the stated one, on which the limits must hold."""
        goal, limits = self.goal, {}
        for name in ("wip", "lead_time"):
            if (limit := getattr(goal, f"max_{name}")) is not None and self._margin.rounds:
                last = self._margin.rounds[-1]
                stated = headline_figures(last.assessment.performance, last.assessment.design)[name]
                ratio = getattr(last.found, name) / stated if stated else 1.0
                limits[f"max_{name}"] = limit * ratio * (1 - _WIP_ROOM)
        return replace(goal, **limits)

    def _keeps_limits(self, assessment: Assessment) -> bool:
        line = assessment.design
        figures = Figures.measured(line.cost, line.physics(), assessment.performance, caution=1.0)
        return not self.goal.violation(figures)

    def _evaluation(self, assessment: Assessment) -> Evaluation:
        oracle = assessment.oracle
        return Evaluation.of(
            assessment.design,
            assessment.performance,
            method=oracle.method,
            flow=oracle.flow,
            clock=oracle.clock,
            seed=self.assessor.seed,
        )


def _raise_if_cut_short(design: Design) -> None:
    if design.stopped in _CUT_SHORT:
        raise _CUT_SHORT[design.stopped]


def _why(error: BaseException) -> str:
    return next(name for name, kind in _CUT_SHORT.items() if isinstance(error, kind))


def _with_risks(design: Design, assessment: Assessment) -> Design:
    target, length = design.target, assessment.risk.period
    period = None
    if length is not None:
        chance = None if target is None else assessment.chance(target)
        period = PeriodOutput.of(length, assessment.performance.period_outputs, chance)
    return replace(
        design,
        confidence=None if target is None else assessment.confidence(target),
        doubt=_doubt(assessment),
        period=period,
    )


def _doubt(assessment: Assessment) -> DataDoubt | None:
    if assessment.outlook is None:
        return None
    stations = [
        StationDoubt(name=station.name, stops_seen=seen, share=share)
        for station, share in zip(assessment.design.stations, assessment.outlook.shares, strict=True)
        if (seen := sum(stop.stops_seen or 0 for stop in station.stops))
    ]
    p05, p50, p95, *all_of_them = np.quantile(
        assessment.outlook.throughputs, [0.05, 0.5, 0.95, *_QUANTILES]
    ).tolist()
    stations.sort(key=lambda station: -station.share)
    return DataDoubt(p05=p05, p50=p50, p95=p95, stations=tuple(stations), throughputs=tuple(all_of_them))
