"""A default precision at which a question on many lines still takes seconds."""

from collections.abc import Sequence
from dataclasses import replace

from bufferopt.notes import Note
from bufferopt.questions.support.common import Settings, is_classic
from bufferopt.running import Job, Runner
from evaluator.line import Line
from evaluator.oracle import Oracle

_COARSER = (5e-4, 1e-3, 2e-3)
_FINE = 2e-4
"""No default of a simulator is finer, so a question that can afford this keeps the default."""
_AFFORDABLE = 6e8
"""Events times (stations + 4), which is what an event costs. This is about six seconds of one core."""


def choose_for_many(
    runner: Runner, settings: Settings, lines: Sequence[Line], *, simulate: bool, classic: float | None = None
) -> tuple[Oracle, list[Note]]:
    """As ``Settings.choose``. A short run of the first line shows which precision they can all afford.

    Classic lines are quick to simulate, and keep the precision ``classic``, or else the default.
    """
    oracle, why = settings.choose(lines, simulate=simulate)
    if settings.precision or oracle.method != "simulate":
        return oracle, why

    def at(precision: float) -> Oracle:
        return replace(settings, precision=precision).choose(lines, simulate=simulate)[0]

    precision = classic
    if not all(is_classic(line, oracle.flow) for line in lines):
        (trial,) = runner.evaluate([Job(at(_COARSER[-1]), lines[0])])
        reached = (trial.throughput_ci95 or 0.0) / trial.throughput
        work = trial.effort * sum(len(line.stations) + 4 for line in lines)
        finest = reached * (work / _AFFORDABLE) ** 0.5  # the work grows with the inverse square
        precision = None if finest <= _FINE else next((p for p in _COARSER if p >= finest), _COARSER[-1])
    if precision is None:
        return oracle, why
    text = f"To save time on this line, the precision was {precision:g}. Set a finer one if needed."
    return at(precision), [*why, Note("method", text)]
