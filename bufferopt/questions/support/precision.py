"""A default precision at which a question still takes seconds, on many lines or on single parts."""

from collections.abc import Sequence
from dataclasses import replace

from bufferopt.notes import Note
from bufferopt.questions.support.common import Settings, is_classic
from bufferopt.running import Job, Runner
from evaluator.line import Line
from evaluator.oracle import Oracle

_COARSER = (5e-4, 1e-3, 2e-3, 5e-3)
_FINE = 2e-4
"""No default of a simulator is finer, so a question that can afford this keeps the default."""
_AFFORDABLE, _AFFORDABLE_FOR_ONE = 6e8, 5e7
"""Events times (stations + 4), which is what an event costs: about 6 and 0.5 seconds of one core."""
_COARSEST_FOR_MANY = 2e-3
"""Beyond it, the differences between the lines would drown."""


def choose_for_one(
    runner: Runner, settings: Settings, line: Line, period: float | None
) -> tuple[Oracle, list[Note]]:
    """As ``Settings.choose``. Single parts are dear, so a short run shows which precision they can afford."""
    oracle, why = settings.choose([line], period=period)
    if settings.precision or oracle.flow != "parts":
        return oracle, why
    trial = replace(settings, precision=_COARSER[-1]).choose([line])[0]
    if (precision := _affordable(runner, trial, [line], _AFFORDABLE_FOR_ONE)) is None:
        return oracle, why
    return replace(settings, precision=precision).choose([line], period=period)[0], [*why, _note(precision)]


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
        return replace(settings, precision=precision).choose(lines, simulate=True)[0]

    precision = classic
    if not all(is_classic(line, oracle.flow) for line in lines):
        precision = _affordable(runner, at(_COARSEST_FOR_MANY), lines, _AFFORDABLE)
        precision = precision and min(precision, _COARSEST_FOR_MANY)
    return (oracle, why) if precision is None else (at(precision), [*why, _note(precision)])


def _affordable(runner: Runner, coarse: Oracle, lines: Sequence[Line], budget: float) -> float | None:
    """None where the default is."""
    (trial,) = runner.evaluate([Job(coarse, lines[0])])
    reached = (trial.throughput_ci95 or 0.0) / trial.throughput
    work = trial.effort * sum(len(line.stations) + 4 for line in lines)
    finest = reached * (work / budget) ** 0.5  # the work grows with the inverse square
    return None if finest <= _FINE else next((p for p in _COARSER if p >= finest), _COARSER[-1])


def _note(precision: float) -> Note:
    text = f"To save time on this line, the precision was {precision:g}. Set a finer one if needed."
    return Note("choice", text)
