"""Which layout is better, as drawn or once each is sized for a target."""

import math
import os
from collections.abc import Mapping
from dataclasses import replace

from bufferopt.model import Line
from bufferopt.questions.common import Settings, convergence_notes, difference, figures, first_option_notes
from bufferopt.questions.layouts import Layouts, in_one_unit, named_layouts, station_streams, twins
from bufferopt.questions.sizing_each import Aim, design_figures, size_each
from bufferopt.report.wording import listed
from bufferopt.results.comparison import Comparison, Layout
from bufferopt.running import Job, Progress, Runner
from bufferopt.tables import reading_notes

_ROUNDING = 1e-9
_SETTLED = 1e-6
"""A decomposition's throughputs that are relatively closer than this may differ only in where it stopped."""

_Compared = tuple[list[Layout], str, list[str]]
"""The layouts best first, the method and the notes."""


def compare(
    layouts: Layouts,
    *,
    target: float | str | None = None,
    step: int = 1,
    verify: bool = True,
    timeout: float | None = None,
    method: str | None = None,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    cache: bool | str | os.PathLike[str] = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Ranks layouts by throughput, or with a ``target`` sizes each for it and ranks them by cost.

    ``layouts`` are lines by name, a list of lines, or a workbook. The first is the baseline and sets the unit
    of time. As drawn they are simulated on common random numbers, unless ``verify`` is False or ``method``
    names a decomposition. ``timeout`` (seconds) is for all the sizing together.
    """
    settings = Settings(method, clock, precision, seed)
    given = named_layouts(layouts)
    lines, conversion = in_one_unit(given)
    baseline, time_unit = next((name, line.time_unit) for name, line in lines.items())
    aim = Aim.of(target, time_unit, step, verify, timeout)
    with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
        ranked, used, own_notes = (_as_drawn if aim.target is None else _sized)(runner, lines, aim, settings)
    notes = [
        *(note for x in given.values() for note in reading_notes(x)),
        *conversion,
        *aim.notes,
        *own_notes,
    ]
    return Comparison(
        **settings.result_fields(runner, method=used, time_unit=time_unit, notes=notes, options=vars(aim)),
        target=aim.target,
        baseline=baseline,
        layouts=tuple(replace(layout, drawn=given[layout.name]) for layout in ranked),
    )


def _as_drawn(runner: Runner, named: Mapping[str, Line], aim: Aim, settings: Settings) -> _Compared:
    lines = list(named.values())
    physics = [line.physics() for line in lines]
    oracle, notes = settings.oracle(physics, verify=aim.verify)
    simulated = oracle.method == "simulate"
    oracles = [
        replace(oracle, station_streams=streams) if simulated else oracle  # type: ignore[type-var]
        for streams in station_streams(lines)
    ]
    results = runner.evaluate([Job(oracles[i], physics[i]) for i in twins(lines)], "Comparing layouts")

    layouts = []
    for (name, line), performance in zip(named.items(), results, strict=True):
        verified = simulated and performance.converged
        layout = Layout(name=name, drawn=line, verified=verified, **figures(line, performance))
        layouts.append(_against(layout, *difference(results[0], performance)) if layouts else layout)
        notes += [f"{name}: {note}" for note in first_option_notes(line)]
    unsettled = [name for name, performance in zip(named, results, strict=True) if not performance.converged]
    notes += convergence_notes(results, f" for {listed(unsettled)}")
    return sorted(layouts, key=lambda x: (-(x.throughput or 0.0), x.cost)), oracle.method, notes


def _sized(runner: Runner, named: Mapping[str, Line], aim: Aim, settings: Settings) -> _Compared:
    sized = size_each(runner, list(named.values()), aim, settings, "layout")
    base, *others = (
        Layout(name=name, drawn=line, line=line, reason=outcome)
        if isinstance(outcome, str)
        else Layout(name=name, drawn=line, **design_figures(outcome))
        for (name, line), outcome in zip(named.items(), sized.outcomes, strict=True)
    )

    def against_base(layout: Layout) -> Layout:
        if base.throughput is None or layout.throughput is None:
            return layout
        # Each design has a check of its own, and these are not paired.
        widths = [x.throughput_ci95 for x in (base, layout) if x.throughput_ci95 is not None]
        return _against(layout, layout.throughput - base.throughput, math.hypot(*widths) if widths else None)

    def rank(layout: Layout) -> tuple[bool, bool, float]:
        """A design cut short may be cheap only because it misses the target."""
        most = (layout.throughput or 0.0) * (1 + _SETTLED) + (layout.throughput_ci95 or 0.0)
        return layout.cost is None, most < (aim.target or 0.0), layout.cost or 0.0

    return sorted([base, *map(against_base, others)], key=rank), sized.method, sized.notes


def _against(layout: Layout, more: float, half_width: float | None) -> Layout:
    throughput = layout.throughput or 0.0
    noise = _SETTLED * throughput if half_width is None else max(half_width, _ROUNDING * throughput)
    return replace(layout, difference=more, difference_ci95=half_width, tie=abs(more) <= noise)
