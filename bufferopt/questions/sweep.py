"""How the answer changes when doubtful inputs do."""

from typing import Unpack

from bufferopt.questions.support.axes import Vary, read_axes
from bufferopt.questions.support.common import (
    Settings,
    evaluate_until_stopped,
    figures_as_drawn,
    open_runner,
    sizing_choices,
    unused_sizing_notes,
)
from bufferopt.questions.support.notes import first_option_notes, stopped_note, unsettled_notes
from bufferopt.questions.support.options import SizingOptions, takes_options
from bufferopt.questions.support.precision import choose_for_many
from bufferopt.questions.support.variants import check_step, variants, variation_notes, where
from bufferopt.results.sweep import Sweep, SweepPoint
from bufferopt.running import Job, deadline_after
from bufferopt.tables import LineLike, read_line
from bufferopt.units import parse_rate


@takes_options
def sweep(
    line: LineLike, *, vary: Vary, target: float | str | None = None, **options: Unpack[SizingOptions]
) -> Sweep:
    """Evaluates the line at every point of a grid or, with a ``target``, sizes it there.

    ``vary`` is like ``{"W3.mttr": [5, 10], "W2.servers": "3,4"}`` or ``["W3.mttr=5:15:2"]``; a range includes
    its end. ``step`` and ``verify`` apply to sizing. ``timeout`` (seconds) and Ctrl-C keep the points done.
    Raises OutOfReachError if no point can make the target.
    """
    line = read_line(line, needs_mttr=False)
    rate = None if target is None else parse_rate(target, line.time_unit)
    settings, deadline = Settings.of(options), deadline_after(options["timeout"])
    sizing = sizing_choices(options)
    axes = read_axes(line, vary)
    grid = variants(line, axes, sizing=rate is not None)
    notes = variation_notes(line, axes, sizing=rate is not None)

    if rate is None:
        physics = [variant.line.physics() for variant in grid]
        with open_runner(options) as runner:
            oracle, why = choose_for_many(runner, settings, physics, simulate=False)
            jobs = [Job(oracle, each) for each in physics]
            done, stopped = evaluate_until_stopped(runner, jobs, "Sweeping", deadline)
        method, flow = str(oracle.method), str(oracle.flow)
        points = [
            SweepPoint(
                values=grid[k].values, converged=done[k].converged, **figures_as_drawn(grid[k].line, done[k])
            )
            for k in sorted(done)
        ]
        notes += [*first_option_notes(line), *why, *unsettled_notes(method, list(done.values()), line)]
        notes += unused_sizing_notes(options, timed=True)
    else:
        from bufferopt.questions.support.designs.series import Series  # loads Optuna

        check_step(axes, options["step"])
        series = Series(rate, options)
        with series.open_runner() as runner:
            outcomes = series.size(runner, {f"At {where(each.values)}": each.line for each in grid}, deadline)
        series.require_a_design()
        method, flow, stopped = series.method, series.flow, series.stopped
        points = [
            SweepPoint(values=variant.values, converged=outcome.converged, **outcome.figures)
            for variant, outcome in zip(grid, outcomes, strict=False)
        ]
        notes += series.notes()

    if stopped:
        notes.append(stopped_note(stopped, f"only {len(points)} of the {len(grid)} points are given"))
    asked = {"vary": {axis.name: axis.values for axis in axes}, "target": rate, **sizing}
    return Sweep(
        **settings.record(runner, line, method=method, flow=flow, notes=notes, options=asked),
        line=line,
        target=rate,
        varied=tuple(axis.name for axis in axes),
        points=tuple(points),
        units={axis.name: unit for axis in axes if (unit := axis.unit(line.time_unit))},
    )
