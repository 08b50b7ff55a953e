"""What a line makes, and where it loses output."""

from dataclasses import replace
from typing import Unpack

from bufferopt.questions.support.common import Settings, open_runner
from bufferopt.questions.support.notes import first_option_notes, unsettled_notes
from bufferopt.questions.support.options import Options, takes_options
from bufferopt.results.evaluation import Evaluation
from bufferopt.running import Job
from bufferopt.tables import LineLike, read_line


@takes_options
def evaluate(line: LineLike, **options: Unpack[Options]) -> Evaluation:
    """The throughput, stock and losses of the line as drawn."""
    line, settings = read_line(line), Settings.of(options)
    physics = line.physics()
    oracle, why = settings.choose([physics])
    with open_runner(options) as runner:
        (figures,) = runner.evaluate([Job(oracle, physics)])
    notes = [*first_option_notes(line), *why, *unsettled_notes(oracle.method, [figures])]
    return replace(
        Evaluation.of(line, figures, method=oracle.method, clock=settings.clock, seed=settings.seed),
        **settings.record(runner, line, method=oracle.method, flow=oracle.flow, notes=notes, options={}),
    )
