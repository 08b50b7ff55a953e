"""Which single improvement gains most."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Unpack

from bufferopt.errors import InputError, OutOfReachError
from bufferopt.model import Line
from bufferopt.notes import Note
from bufferopt.questions.support.common import (
    Settings,
    difference,
    evaluate_until_stopped,
    open_runner,
    sizing_choices,
    unused_sizing_notes,
)
from bufferopt.questions.support.notes import first_option_notes, stopped_note, unsettled_notes
from bufferopt.questions.support.options import SizingOptions, takes_options
from bufferopt.questions.support.precision import choose_for_many
from bufferopt.questions.support.proposals import FACTORS, Amounts, Proposal, proposals
from bufferopt.report.wording import listed
from bufferopt.results.parts import has_kinds_of_stop
from bufferopt.results.sensitivity import Change, Sensitivity
from bufferopt.running import Job, Runner, deadline_after
from bufferopt.tables import LineLike, read_line
from bufferopt.units import parse_rate
from evaluator import line as physics
from evaluator.checks import number, positive, whole
from evaluator.oracle import Oracle
from evaluator.performance import Performance

if TYPE_CHECKING:
    from bufferopt.questions.support.designs.series import Series

_MOST_FACTOR = 1e6
_MAY_VANISH = ("scrap", "cycle_cv")
# By the least number of stations. The work at one precision grows with nearly the fourth power of that.
_LONG_LINE_PRECISIONS = ((21, 1e-3), (13, 5e-4))


@dataclass
class _Gains:
    oracle: Oracle
    base: Performance
    changes: list[tuple[Proposal, Change]]
    """By falling gain."""
    converged: bool
    stopped: str | None
    notes: list[Note]


@takes_options
def sensitivity(
    line: LineLike,
    *,
    target: float | str | None = None,
    mtbf_factor: float = 2,
    mttr_factor: float = 0.5,
    speed_factor: float = 1.1,
    scrap_factor: float = 0.5,
    cycle_cv_factor: float = 0.5,
    places: float | None = None,
    machines: int = 1,
    pallets: int | None = None,
    stops: bool = True,
    **options: Unpack[SizingOptions],
) -> Sensitivity:
    """Makes each change at each station, one at a time, and ranks them by the throughput gained.

    A factor of 1, or 0 ``places``, ``machines`` or ``pallets``, leaves that change out; None takes a step
    that suits the line. With ``stops``, each named kind of stop is halved and removed. Gains are simulated on
    common random numbers, unless ``verify`` is False or ``method`` names a decomposition.

    With a ``target`` the line is also sized with and without each change, for the cost that it saves.
    ``timeout`` (seconds) and Ctrl-C keep what is done.
    """
    line = read_line(line)
    rate = None if target is None else parse_rate(target, line.time_unit)
    settings, deadline = Settings.of(options), deadline_after(options["timeout"])
    factors = (mtbf_factor, mttr_factor, speed_factor, scrap_factor, cycle_cv_factor)
    amounts = Amounts(
        factors={name: _factor(name, value) for name, value in zip(FACTORS, factors, strict=True)},
        places=None if places is None else number("places", places, most=physics.MAX_BUFFER),
        machines=whole("machines", machines, least=0, most=physics.MAX_SERVERS),
        pallets=None if pallets is None else whole("pallets", pallets, least=0, most=physics.MAX_PALLETS),
        stops=stops and has_kinds_of_stop(line),
    )
    asked = {
        "target": rate,
        **{f"{name}_factor": value for name, value in amounts.factors.items()},
        **{
            "places": amounts.places,
            "machines": amounts.machines,
            "pallets": amounts.pallets,
            "stops": stops,
        },
        **sizing_choices(options),
    }

    if rate is None:
        drawn, cost = line, None
        with open_runner(options) as runner:
            gains = _gains(runner, line, amounts, settings, options["verify"], deadline)
        gains.notes += unused_sizing_notes(options, timed=True)
    else:
        from bufferopt.questions.support.designs.series import Series  # loads Optuna

        series = Series(rate, options)
        with series.open_runner() as runner:
            drawn, cost = _size_unchanged(runner, series, line, deadline)
            gains = _gains(runner, drawn, amounts, settings, options["verify"], deadline)
            _add_savings(runner, series, line, gains, deadline)

    oracle = gains.oracle
    return Sensitivity(
        **settings.record(
            runner, line, method=oracle.method, flow=oracle.flow, notes=gains.notes, options=asked
        ),
        line=drawn,
        given=line,
        throughput=gains.base.throughput,
        throughput_ci95=gains.base.throughput_ci95,
        bottleneck=drawn.stations[gains.base.bottleneck].name,
        converged=gains.converged,
        changes=tuple(change for _, change in gains.changes),
        target=rate,
        sized_cost=cost,
    )


def _factor(name: str, value: float) -> float:
    return (number if name in _MAY_VANISH else positive)(f"{name}_factor", value, most=_MOST_FACTOR)


def _gains(
    runner: Runner, line: Line, amounts: Amounts, settings: Settings, verify: bool, deadline: float | None
) -> _Gains:
    drawn = line.physics()
    judge, _ = settings.choose([drawn], simulate=verify)
    proposed = [(each, _physics(each, line, judge)) for each in proposals(line, judge.flow, amounts)]
    tried = [(proposal, changed) for proposal, changed in proposed if changed]
    if not tried:
        raise InputError("there is no change to try: give a factor other than 1, or some places or machines")
    lines = [drawn, *(changed for _, changed in tried)]
    coarse = next((p for least, p in _LONG_LINE_PRECISIONS if len(drawn.stations) >= least), None)
    oracle, why = choose_for_many(
        runner, replace(settings, flow=judge.flow), lines, simulate=verify, classic=coarse
    )
    jobs = [Job(oracle, each) for each in lines]
    (base,) = runner.evaluate(jobs[:1])
    done, stopped = evaluate_until_stopped(runner, jobs[1:], "Trying changes", deadline)

    figures = [base, *done.values()]
    notes = [*first_option_notes(line), *why, *unsettled_notes(oracle.method, figures, line)]
    if stopped:
        notes.append(stopped_note(stopped, f"only {len(done)} of the {len(tried)} changes are ranked"))
    if past := [proposal.where(line) for proposal, changed in proposed if not changed]:
        notes.append(Note("scope", f"Left out, as past the limits on a line: {listed(past)}."))
    if outside := [proposal.where(line) for proposal, _ in tried if not proposal.within_bounds]:
        notes.append(Note("scope", f"Tried although the line's bounds do not allow it: {listed(outside)}."))
    shares = _downtime_shares(line, base)
    changes = [(tried[k][0], _change(tried[k][0], line, base, done[k], shares)) for k in sorted(done)]
    changes.sort(key=lambda pair: -pair[1].gain)
    return _Gains(oracle, base, changes, all(each.converged for each in figures), stopped, notes)


def _physics(proposal: Proposal, line: Line, oracle: Oracle) -> physics.Line | None:
    """None where the change goes past what a line may have, or what the oracle can do."""
    try:
        changed = proposal.applied_to(line).physics()
    except InputError:
        return None
    return None if oracle.refusal(changed) else changed


def _downtime_shares(line: Line, base: Performance) -> dict[tuple[int, str | None], float]:
    """By station and kind of stop: its share of all the hours that machines are down, as a log would show."""
    hours: dict[tuple[int, str | None], float] = {
        (i, stop.name): station.servers * base.down[i] * share
        for i, station in enumerate(line.stations)
        for stop, share in zip(station.stops, station.downtime_shares, strict=True)
    }
    total = sum(hours.values()) or 1.0
    return {key: value / total for key, value in hours.items()}


def _change(
    proposal: Proposal,
    line: Line,
    base: Performance,
    after: Performance,
    shares: dict[tuple[int, str | None], float],
) -> Change:
    gap, half_width = difference(base, after)
    gain = gap / base.throughput
    if half_width is not None:
        # The gain is a ratio, so the doubt in what it is divided by counts too.
        half_width = (half_width + abs(gain) * (base.throughput_ci95 or 0.0)) / base.throughput
    return Change(
        station=line.stations[proposal.station].name,
        change=proposal.change,
        description=proposal.description,
        throughput=after.throughput,
        gain=gain,
        gain_ci95=half_width,
        cost=proposal.cost,
        gain_per_cost=gain / proposal.cost if proposal.cost else None,
        stop=proposal.stop,
        downtime_share=shares.get((proposal.station, proposal.stop)),
    )


def _size_unchanged(
    runner: Runner, series: "Series", line: Line, deadline: float | None
) -> tuple[Line, float | None]:
    """The line to take gains on, which is the design if none is drawn, and the cost of making the target."""
    (outcome,) = series.size(runner, {"With no change": line}, deadline)
    if outcome.reason and not line.is_drawn:
        raise OutOfReachError(outcome.reason)
    return line if line.is_drawn else outcome.figures["line"], outcome.cost


def _add_savings(runner: Runner, series: "Series", line: Line, gains: _Gains, deadline: float | None) -> None:
    """The changes that gain most are sized first, in case the run is cut short."""
    (unchanged,) = series.outcomes
    wanted = {p.where(line): k for k, (p, _) in enumerate(gains.changes) if not p.is_chosen_by_sizing(line)}
    lines = {name: gains.changes[k][0].applied_to(line) for name, k in wanted.items()}
    outcomes = [] if gains.stopped else series.size(runner, lines, deadline)
    for k, outcome in zip(wanted.values(), outcomes, strict=False):
        proposal, change = gains.changes[k]
        saving = None if outcome.cost is None or unchanged.cost is None else unchanged.cost - outcome.cost
        gains.changes[k] = proposal, replace(change, sized_cost=outcome.cost, saving=saving)
    series.require_a_design()
    gains.notes += series.notes()
    if unchanged.reason:
        gains.notes.append(Note("scope", f"With no change: {unchanged.reason}"))
    if stopped := gains.stopped or series.stopped:
        gains.notes.append(
            stopped_note(stopped, f"only {len(outcomes)} of the {len(lines)} changes are sized")
        )
    if unverified := sum(o.cost is not None and not o.figures["verified"] for o in series.outcomes):
        text = f"Not verified by an independent simulation: {unverified} of the designs behind the savings."
        gains.notes.append(Note("method", text))
