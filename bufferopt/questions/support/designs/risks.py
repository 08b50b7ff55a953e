"""What may make a design miss: doubt in the data, bad periods, and single parts where a fluid was sized."""

from dataclasses import asdict, replace
from functools import partial

import numpy as np

from bufferopt.errors import InputError
from bufferopt.notes import Note
from bufferopt.optimise.risk.assessment import Assessment, Assessor, Risk
from bufferopt.questions.support.notes import stopped_note
from bufferopt.questions.support.searching import Searching
from bufferopt.report.wording import estimate, rate_unit
from bufferopt.results.design import Design
from bufferopt.results.parts import DataDoubt, PeriodOutput, StationDoubt, may_make
from bufferopt.running import Runner
from evaluator.flows import difference, parts_may_matter
from evaluator.methods import choose_oracle
from evaluator.performance import Performance

_QUANTILES = (np.arange(1000) + 0.5) / 1000
_PARTS_PRECISIONS = (4e-3, 1.5e-3)
"""Single parts are dear, and a shortfall too small for these is within the error of any input."""
_CUT_SHORT = {"timeout": TimeoutError, "interrupt": KeyboardInterrupt}


def assessor_for(runner: Runner, searching: Searching, risk: Risk) -> Assessor:
    settings = searching.settings
    if settings.method not in (None, "simulate"):  # which knows no other flow, whatever the design
        settings = replace(settings, flow=searching.oracle.flow)
    return Assessor(
        runner=runner,
        risk=risk,
        choose=partial(choose_oracle, **asdict(settings)),
        verify=searching.verify,
        precision=settings.precision,
        seed=int(settings.seed),
        deadline=searching.effort.deadline,
    )


def weighed(design: Design, figures: Performance, assessor: Assessor) -> Design:
    """A design that was found with no margin, and its own ``figures``."""
    try:
        raise_if_cut_short(design)
        return with_risks(design, assessor.assess(design.line, figures))
    except (TimeoutError, KeyboardInterrupt) as error:
        note = stopped_note(
            why_cut_short(error), "the doubt in the data and the spread between periods are not given"
        )
        return replace(design, notes=(*design.notes, note))


def single_parts_notes(design: Design, assessor: Assessor) -> list[Note]:
    """A warning where a fluid design has so few places that single parts would miss its target."""
    line, target = design.line.physics(), design.target
    if target is None or design.flow != "fluid" or design.stopped or not parts_may_matter(line):
        return []
    start, advice = (
        "This design takes the parts as a fluid, but has so few places that",
        "Size it with --flow parts.",
    )
    if not assessor.verify:
        return [Note("method", f"{start} single parts may miss the target. {advice}", "flow")]
    if not (precisions := [each for each in _PARTS_PRECISIONS if each < difference(line).shortfall]):
        return []
    try:
        for precision in precisions:
            in_parts = replace(assessor, choose=partial(assessor.choose, flow="parts"), precision=precision)
            figures = in_parts.measure(design.line, periods=False).performance
            if abs(figures.throughput - target) > (figures.throughput_ci95 or 0.0):
                break
    except (InputError, TimeoutError, KeyboardInterrupt):
        return [Note("method", f"{start} single parts may miss the target. That was not checked.", "flow")]
    if may_make(target, figures.throughput, figures.throughput_ci95):
        return []
    made = f"{estimate(figures.throughput, figures.throughput_ci95)} {rate_unit(design.time_unit)}"
    return [Note("method", f"{start} single parts would make {made}, and miss the target. {advice}", "flow")]


def raise_if_cut_short(design: Design) -> None:
    if design.stopped in _CUT_SHORT:
        raise _CUT_SHORT[design.stopped]


def why_cut_short(error: BaseException) -> str:
    return next(name for name, kind in _CUT_SHORT.items() if isinstance(error, kind))


def with_risks(design: Design, assessment: Assessment) -> Design:
    target, length = design.target, assessment.risk.period
    period = None
    if length is not None:
        chance = None if target is None else assessment.chance(target)
        period = PeriodOutput.of(length, assessment.performance.period_outputs, chance)
    return replace(
        design,
        confidence=None if target is None else assessment.confidence(target),
        doubt=_doubt(assessment),
        period=period,
    )


def _doubt(assessment: Assessment) -> DataDoubt | None:
    if assessment.outlook is None:
        return None
    stations = [
        StationDoubt(name=station.name, stops_seen=seen, share=share)
        for station, share in zip(assessment.design.stations, assessment.outlook.shares, strict=True)
        if (seen := sum(stop.stops_seen or 0 for stop in station.stops))
    ]
    p05, p50, p95, *all_of_them = np.quantile(
        assessment.outlook.throughputs, [0.05, 0.5, 0.95, *_QUANTILES]
    ).tolist()
    stations.sort(key=lambda station: -station.share)
    return DataDoubt(p05=p05, p50=p50, p95=p95, stations=tuple(stations), throughputs=tuple(all_of_them))
