"""Sizes with a margin for the doubt in the data, or for bad periods."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace

from bufferopt.model import Line
from bufferopt.optimise.goal import Figures, Goal
from bufferopt.optimise.risk.assessment import Assessment, Assessor
from bufferopt.optimise.risk.margin import Margin
from bufferopt.questions.support.common import headline_figures
from bufferopt.questions.support.designs.designing import LEAST_COST, as_asked, prepare, search_for
from bufferopt.questions.support.designs.risks import raise_if_cut_short, why_cut_short, with_risks
from bufferopt.questions.support.notes import stopped_note, unsettled_notes
from bufferopt.questions.support.searching import Searching
from bufferopt.results.design import Design, WithoutMargin
from bufferopt.results.evaluation import Evaluation

_COARSE = 1e-3
"""The precision of the searches for a margin. Each of their designs is then simulated more finely."""
_WIP_ROOM = 0.01
"""By which a search for a worsened line keeps under a limit, beyond what the last design showed it must."""


def design_with_margin(searching: Searching, goal: Goal, assessor: Assessor) -> Design:
    """Each round is a search of its own, and the user's study gets the trials of the one that won."""
    precision = searching.settings.precision or _COARSE
    coarse = {**searching.options, "verify": False, "study": None, "precision": precision}
    if searching.oracle.method == "simulate":  # also where it was chosen only to verify a long line sooner
        coarse["method"] = "simulate"

    def search(line: Line, aim: Goal, timeout: float | None) -> Design:
        prepared = prepare(line, aim, coarse | {"timeout": timeout})
        return search_for(assessor.runner, prepared, aim, extras=False)[0]

    sizing = _Rounds(searching.space.line, goal, assessor, search)
    if searching.effort.study is None:
        return sizing.design()
    question = searching.question("size", as_asked(goal) | asdict(assessor.risk))
    with searching.effort.open(searching.space, LEAST_COST, question) as kept:
        design = sizing.design()
        with kept.guard():
            kept.rewrite(design.study.trials)
        return replace(design, study=kept.study)


@dataclass
class _Rounds:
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
            stopped = why_cut_short(error)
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
        return with_risks(design, best.assessment)

    def _size(self, line: Line, aim: float) -> Design:
        deadline = self.assessor.deadline
        seconds = None if deadline is None else max(deadline - time.monotonic(), 1e-3)
        design = self.search(line, replace(self._limits(), target=aim), seconds)
        self._first = self._first or design
        raise_if_cut_short(design)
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
