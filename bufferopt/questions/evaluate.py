"""What a line makes, and where it loses output."""

from dataclasses import replace
from typing import Unpack

from bufferopt.questions.support.common import Settings, open_runner
from bufferopt.questions.support.notes import first_option_notes, unsettled_notes
from bufferopt.questions.support.options import Options, takes_options
from bufferopt.questions.support.precision import choose_for_one
from bufferopt.results.evaluation import Evaluation
from bufferopt.results.parts import PeriodOutput
from bufferopt.running import Job
from bufferopt.tables import LineLike, read_line
from bufferopt.units import parse_duration
from evaluator.checks import positive


@takes_options
def evaluate(line: LineLike, *, period: float | str | None = None, **options: Unpack[Options]) -> Evaluation:
    """The throughput, stock and losses of the line as drawn.

    With a ``period``, such as "8h", it is simulated, and also gives the spread of output over that time.
    """
    line, settings = read_line(line), Settings.of(options)
    length = None if period is None else positive("period", parse_duration(period, line.time_unit, "period"))
    physics = line.physics()
    with open_runner(options) as runner:
        oracle, why = choose_for_one(runner, settings, physics, length)
        (figures,) = runner.evaluate([Job(oracle, physics)])
    notes = [*first_option_notes(line), *why, *unsettled_notes(oracle.method, [figures], line)]
    return replace(
        Evaluation.of(line, figures, method=oracle.method, clock=settings.clock, seed=settings.seed),
        **settings.record(
            runner, line, method=oracle.method, flow=oracle.flow, notes=notes, options={"period": length}
        ),
        period=None if length is None else PeriodOutput.of(length, figures.period_outputs),
    )
