"""What a line makes, and where it loses output."""

import os
from dataclasses import replace

from bufferopt.questions.support.common import Settings, first_option_notes, unsettled_notes
from bufferopt.results.evaluation import Evaluation
from bufferopt.running import Job, Progress, Runner
from bufferopt.tables import LineLike, read_line, reading_notes


def evaluate(
    line: LineLike,
    *,
    method: str | None = None,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    cache: bool | str | os.PathLike[str] = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Evaluation:
    """The throughput, stock and losses of the line as drawn.

    With no ``method`` it is "refined", or "simulate" on a line where that is faster.
    """
    line = read_line(line)
    settings = Settings(method, clock, precision, seed)
    physics = line.physics()
    oracle, why = settings.choose([physics])
    with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
        (figures,) = runner.evaluate([Job(oracle, physics)])
    notes = [
        *reading_notes(line),
        *first_option_notes(line),
        *why,
        *unsettled_notes(oracle.method, [figures]),
    ]
    return replace(
        Evaluation.of(line, figures, method=oracle.method, clock=clock, seed=seed),
        **settings.record(runner, method=oracle.method, time_unit=line.time_unit, notes=notes, options={}),
    )
