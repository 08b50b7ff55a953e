"""Which single improvement gains most."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Unpack

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.notes import Note
from bufferopt.questions.support.common import (
    Settings,
    difference,
    evaluate_until_stopped,
    open_runner,
)
from bufferopt.questions.support.notes import first_option_notes, stopped_note, unsettled_notes
from bufferopt.questions.support.options import Options, takes_options
from bufferopt.report.wording import count, given, listed
from bufferopt.results.sensitivity import Change, Sensitivity
from bufferopt.running import Job
from bufferopt.tables import LineLike, read_line
from evaluator import line as physics
from evaluator.checks import number, positive, whole
from evaluator.performance import Performance

_MOST_FACTOR = 1e6
_FACTORS = {"mtbf": "MTBF", "mttr": "MTTR", "speed": "speed"}
# By the least number of stations. The work at one precision grows with nearly the fourth power of that.
_LONG_LINE_PRECISIONS = ((21, 1e-3), (13, 5e-4))


@dataclass(frozen=True)
class _Proposal:
    station: str
    change: str
    description: str
    line: physics.Line | None
    """None where the change goes past what a line may have."""
    cost: float | None = None
    within_bounds: bool = True

    def __str__(self) -> str:
        return f"{self.description} at {self.station}"


@takes_options
def sensitivity(
    line: LineLike,
    *,
    mtbf_factor: float = 2,
    mttr_factor: float = 0.5,
    speed_factor: float = 1.1,
    places: float = 25,
    machines: int = 1,
    verify: bool = True,
    **options: Unpack[Options],
) -> Sensitivity:
    """Makes five changes at each station, one at a time, and ranks them by the throughput gained.

    A factor of 1, or 0 ``places`` or ``machines``, leaves that change out. Gains are simulated on common
    random numbers, unless ``verify`` is False or ``method`` names a decomposition. Ctrl-C keeps those done.
    """
    line = read_line(line)
    settings = Settings.of(options)
    amounts = {
        "mtbf_factor": positive("mtbf_factor", mtbf_factor, most=_MOST_FACTOR),
        "mttr_factor": positive("mttr_factor", mttr_factor, most=_MOST_FACTOR),
        "speed_factor": positive("speed_factor", speed_factor, most=_MOST_FACTOR),
        "places": number("places", places, most=physics.MAX_BUFFER),
        "machines": whole("machines", machines, least=0, most=physics.MAX_SERVERS),
    }
    drawn = line.physics()
    proposals = list(_proposals(line, drawn, amounts))
    tried = [proposal for proposal in proposals if proposal.line]
    if not tried:
        raise InputError("there is no change to try: give a factor other than 1, or some places or machines")
    lines = [drawn, *(proposal.line for proposal in tried if proposal.line)]
    coarse = next((p for least, p in _LONG_LINE_PRECISIONS if len(drawn.stations) >= least), None)
    oracle, why = replace(settings, precision=settings.precision or coarse).choose(lines, simulate=verify)
    if coarse and not settings.precision and oracle.method == "simulate":
        why.append(
            Note(
                "method",
                f"To save time on this long line, the precision was {coarse:g}. Set a finer one if needed.",
            )
        )
    jobs = [Job(oracle, each) for each in lines]
    with open_runner(options) as runner:
        (base,) = runner.evaluate(jobs[:1])
        done, stopped = evaluate_until_stopped(runner, jobs[1:], "Trying changes")

    figures = [base, *done.values()]
    notes = [*first_option_notes(line), *why, *unsettled_notes(oracle.method, figures)]
    if stopped:
        notes.append(stopped_note(stopped, f"only {len(done)} of the {len(tried)} changes are ranked"))
    if past := [str(proposal) for proposal in proposals if not proposal.line]:
        notes.append(Note("scope", f"Left out, as past the limits on a line: {listed(past)}."))
    if outside := [str(proposal) for proposal in tried if not proposal.within_bounds]:
        notes.append(
            Note("scope", f"Tried although max_buffer or max_servers does not allow it: {listed(outside)}.")
        )
    changes = [_change(tried[index], base, done[index]) for index in sorted(done)]
    asked = {**amounts, "verify": verify}
    return Sensitivity(
        **settings.record(runner, line, method=oracle.method, flow=oracle.flow, notes=notes, options=asked),
        line=line,
        throughput=base.throughput,
        throughput_ci95=base.throughput_ci95,
        bottleneck=line.stations[base.bottleneck].name,
        converged=all(each.converged for each in figures),
        changes=tuple(sorted(changes, key=lambda change: -change.gain)),
    )


def _proposals(line: Line, drawn: physics.Line, amounts: Mapping[str, float]) -> Iterator[_Proposal]:
    places, machines = amounts["places"], int(amounts["machines"])
    for i, station in enumerate(line.stations):
        for field, words in _FACTORS.items():
            factor, value = amounts[f"{field}_factor"], getattr(station, field)
            if value is not None and factor != 1:
                changed = _changed(drawn, i, field, value * factor)
                yield _Proposal(station.name, field, f"{words} × {given(factor)}", changed)
        if places and i < len(drawn.buffers):
            size = drawn.sizes[i] + places
            yield _Proposal(
                station.name,
                "buffer",
                f"{given(places)} more place{'s' * (places != 1)}",
                _changed(drawn, i, "buffer", size),
                cost=places * station.buffer_cost,
                within_bounds=station.max_buffer is None or size <= station.max_buffer,
            )
        if machines:
            servers = station.servers + machines
            yield _Proposal(
                station.name,
                "servers",
                count(machines, "more machine"),
                _changed(drawn, i, "servers", servers),
                cost=None if station.server_cost is None else machines * station.server_cost,
                within_bounds=station.max_servers is None or servers <= station.max_servers,
            )


def _changed(line: physics.Line, i: int, field: str, value: Any) -> physics.Line | None:
    try:
        if field == "buffer":
            return line.with_sizes((*line.sizes[:i], value, *line.sizes[i + 1 :]))
        station = replace(line.stations[i], **{field: value})
        return replace(line, stations=(*line.stations[:i], station, *line.stations[i + 1 :]))
    except InputError:
        return None


def _change(proposal: _Proposal, base: Performance, after: Performance) -> Change:
    gap, half_width = difference(base, after)
    gain = gap / base.throughput
    if half_width is not None:
        # The gain is a ratio, so the doubt in what it is divided by counts too.
        half_width = (half_width + abs(gain) * (base.throughput_ci95 or 0.0)) / base.throughput
    return Change(
        station=proposal.station,
        change=proposal.change,
        description=proposal.description,
        throughput=after.throughput,
        gain=gain,
        gain_ci95=half_width,
        cost=proposal.cost,
        gain_per_cost=gain / proposal.cost if proposal.cost else None,
    )
