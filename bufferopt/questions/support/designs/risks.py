"""What may make a design miss: doubt in the data, bad periods, and single parts where a fluid was sized."""

from dataclasses import replace

import numpy as np

from bufferopt.notes import Note
from bufferopt.optimise.risk.assessment import Assessment, Assessor, Risk
from bufferopt.questions.support.notes import stopped_note
from bufferopt.questions.support.searching import Searching
from bufferopt.report.wording import estimate, rate_unit
from bufferopt.results.design import Design
from bufferopt.results.parts import DataDoubt, PeriodOutput, StationDoubt, may_make
from bufferopt.running import Runner
from evaluator.flows import difference, parts_may_matter
from evaluator.performance import Performance

_QUANTILES = (np.arange(1000) + 0.5) / 1000
_PARTS_PRECISIONS = (4e-3, 1.5e-3)
"""Single parts are dear, and a shortfall too small for these is within the error of any input."""
_SHARE_OF_EVENTS = 1 / 30  # of a simulation's limit, so about two seconds
_CUT_SHORT = {"timeout": TimeoutError, "interrupt": KeyboardInterrupt}


def assessor_for(runner: Runner, searching: Searching, risk: Risk) -> Assessor:
    first = searching.estimators.first
    return Assessor(
        runner=runner,
        risk=risk,
        simulator=first.simulator,
        decomposition=first.decomposition,
        verify=searching.verify,
        precision=searching.settings.precision,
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
    start = "This design takes the parts as a fluid, but has so few places that single parts"
    unchecked = [Note("method", f"{start} may miss the target. Check it with --flow parts.", "flow")]
    simulator = replace(assessor.simulator, flow="parts", stands_in=False)
    if not assessor.verify or simulator.refusal(line):
        return unchecked
    most_events = int(_SHARE_OF_EVENTS * simulator.event_limit(line))
    if simulator.least_events(line) > most_events:
        return unchecked
    simulator = replace(simulator, max_events=most_events)
    for precision in (each for each in _PARTS_PRECISIONS if each < difference(line).shortfall):
        try:
            in_parts = replace(assessor, simulator=simulator, precision=precision)
            figures = in_parts.measure(design.line, periods=False).performance
        except (TimeoutError, KeyboardInterrupt):
            return unchecked
        if not may_make(target, figures.throughput, figures.throughput_ci95):
            made = f"{estimate(figures.throughput, figures.throughput_ci95)} {rate_unit(design.time_unit)}"
            text = f"{start} would make {made}, and miss the target. Size it with --flow parts."
            return [Note("method", text, "flow")]
        if figures.throughput - (figures.throughput_ci95 or 0.0) >= target:
            break
        if not figures.converged:
            return unchecked
    return []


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
