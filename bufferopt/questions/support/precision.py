"""A precision at which many lines can be simulated in the time of a few."""

from collections.abc import Sequence
from dataclasses import replace

from bufferopt.notes import Note
from bufferopt.questions.support.common import Settings
from bufferopt.running import Runner
from evaluator.line import Line
from evaluator.oracle import Oracle

# By the least number of stations. The work at one precision grows with nearly the fourth power of that.
_LONG_LINE_PRECISIONS = ((21, 1e-3), (13, 5e-4))


def choose_for_many(
    runner: Runner, settings: Settings, lines: Sequence[Line], *, simulate: bool, changes: bool = False
) -> tuple[Oracle, list[Note]]:
    coarse = next(
        (p for least, p in _LONG_LINE_PRECISIONS if changes and len(lines[0].stations) >= least), None
    )
    oracle, why = replace(settings, precision=settings.precision or coarse).choose(lines, simulate=simulate)
    if coarse and not settings.precision and oracle.method == "simulate":
        text = f"To save time on this line, the precision was {coarse:g}. Set a finer one if needed."
        why.append(Note("method", text))
    return oracle, why
