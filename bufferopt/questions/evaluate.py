"""What a line makes, and where it loses output."""

import os
from dataclasses import replace

from bufferopt.questions.common import Settings, convergence_notes, first_option_notes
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
    """The throughput, work in process and bottleneck of a line as drawn.

    ``method`` is "refined", "fleuren" or "simulate". By default it is "refined", unless simulating is faster.
    ``precision`` is the half-width of a simulation's 95% interval, relative to the throughput.
    """
    settings = Settings(method, clock, precision, seed)
    line = read_line(line)
    physics = line.physics()
    oracle, choice = settings.oracle([physics])
    with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
        label = "Simulating" if oracle.method == "simulate" else "Evaluating"
        (performance,) = runner.evaluate([Job(oracle, physics)], label)
    notes = [*reading_notes(line), *first_option_notes(line), *choice, *convergence_notes([performance])]
    return replace(
        Evaluation.of(line, performance, method=oracle.method, clock=clock, seed=seed),
        **settings.result_fields(
            runner, method=oracle.method, time_unit=line.time_unit, notes=notes, options={}
        ),
    )
