"""The answer of `size`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bufferopt.model import Line
from bufferopt.report import wording as w
from bufferopt.report.description import Column, Description, KeyFigure, Table
from bufferopt.results import parts
from bufferopt.results.base import Result
from bufferopt.results.evaluation import Evaluation, buffers_chart, shares_chart
from bufferopt.tables import line_frame

if TYPE_CHECKING:
    import optuna
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True)
class EqualBuffers:
    """The same machines with every buffer the same size, as far as its bounds allow."""

    size: int
    cost: float
    saving: float
    """What the design costs less, at the same throughput."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Design(Result, parts.HasLine):
    line: Line = field(repr=False)
    """The designed line, with the chosen option of each station only."""
    target: float | None
    budget: float | None
    cost: float
    servers: tuple[int, ...]
    buffers: tuple[int, ...]
    pallets: tuple[int, ...] = ()
    """For each loop, in the order of their last stations."""
    choices: tuple[str | None, ...]
    """The option chosen at each station; None where there was no choice."""
    throughput: float
    throughput_ci95: float | None
    wip: float
    lead_time: float
    verified: bool
    """A simulation on fresh random numbers has its whole 95% interval within the target and limits."""
    stopped: str | None
    """Why the search ended early: "timeout", "interrupt" or "trials". None when it finished."""
    lower_bound: float | None = None
    """No design with the same machines, pallets and buffers built makes the target for less, if throughput is
    concave in the buffers' sizes. None where there is no such bound."""
    equal_buffers: EqualBuffers | None
    """None where equal buffers cannot make this throughput, or there is nothing to compare."""
    next_percent_cost: float | None
    """About what 1% more throughput would add to the cost. None where it is out of reach or unknown."""
    evaluation: Evaluation = field(repr=False)
    """The design's stations and buffers in detail."""
    drawn: Line = field(repr=False)
    """The line as it was given."""
    as_drawn: Evaluation | None = field(repr=False)
    """None where the given line has no buffer sizes."""
    study: "optuna.Study" = field(repr=False, compare=False)

    def to_frame(self) -> "DataFrame":
        """The designed line, one row for each station, as ``read_line`` reads it."""
        return line_frame(self.line)

    _command = "size"
    _more_json = ("station_names", "evaluation", "as_drawn")

    def _inputs(self) -> Mapping[str, Line]:
        return {self.drawn.name: self.drawn}

    def _describe(self) -> Description:
        return Description(
            title=f"Design for {self.drawn.name}",
            answer=(_outcome(self), _verdict(self)),
            key_figures=_key_figures(self),
            findings=(*_against_equal_buffers(self), *_next_percent(self)),
            warnings=(*parts.stopped_early(self.stopped, "this is the best design so far"), *self.notes),
            body=(
                parts.diagram("The designed line", self.line, self.evaluation.bottleneck),
                _changes_table(self),
                *buffers_chart(self.evaluation, self.as_drawn),
                shares_chart(self.evaluation, "Where the capacity goes in the design"),
            ),
            basis=parts.basis(self.method, simulated=self.throughput_ci95 is not None, searched=True),
        )


def _outcome(design: Design) -> str:
    places = sum(design.buffers)
    means = w.count(places, "buffer place") if places else "no buffer"
    if any(station.servers_are_free or station.alternatives for station in design.drawn.stations):
        means = f"{w.count(sum(design.servers), 'machine')} and {means}"
    made = w.estimate(design.throughput, design.throughput_ci95, design.target)
    if design.budget is not None:
        cost = f", at a cost of {w.amount(design.cost)} out of a budget of {w.given(design.budget)}"
    else:
        cost = f", at a cost of {w.amount(design.cost)}" if design.cost != places else ""
    return f"With {means} the line makes {made} {w.rate_unit(design.time_unit)}{cost}."


def _verdict(design: Design) -> str:
    limited = any(design.options.get(name) is not None for name in ("max_wip", "max_lead_time"))
    limits = ", and the limits on work in process or lead time hold" if limited else ""
    target = design.target and f"the target of {w.target_rate(design.target, design.time_unit)}"
    if design.verified and target:
        return (
            f"Verified: an independent simulation puts the whole 95% interval at or above {target}{limits}."
        )
    if design.verified:
        return f"Verified: the throughput comes from an independent simulation{limits}."
    if not parts.may_make(design.target, design.throughput, design.throughput_ci95):
        return f"Not verified: this falls short of {target}."
    if design.throughput_ci95 is None:
        return "Not verified: this is an estimate" + (f", and the line may miss {target}." if target else ".")
    if design.target and design.throughput - design.throughput_ci95 < design.target:
        return f"Not verified: the 95% interval reaches below {target}."
    return f"Not verified: no independent simulation has confirmed {target or 'this design'}" + (
        " within the limits." if limited else "."
    )


def _key_figures(design: Design) -> tuple[KeyFigure, ...]:
    old = design.as_drawn
    throughput = w.estimate(design.throughput, design.throughput_ci95, design.target)
    return (
        KeyFigure(
            "Throughput",
            throughput,
            w.rate_unit(design.time_unit),
            f"as drawn {w.estimate(old.throughput, old.throughput_ci95)}" if old else "",
        ),
        KeyFigure("Cost", w.amount(design.cost), "", f"as drawn {w.amount(old.cost)}" if old else ""),
        KeyFigure(
            "Work in process", w.figure(design.wip), "parts", f"as drawn {w.figure(old.wip)}" if old else ""
        ),
        KeyFigure(
            "Lead time",
            w.figure(design.lead_time),
            w.duration_unit(design.time_unit),
            f"as drawn {w.figure(old.lead_time)}" if old else "",
        ),
        KeyFigure(
            "Bottleneck", design.evaluation.bottleneck, "", f"as drawn {old.bottleneck}" if old else ""
        ),
    )


def _against_equal_buffers(design: Design) -> tuple[str, ...]:
    if (equal := design.equal_buffers) is None or not any(design.buffers):
        return ()
    if equal.saving <= 0:
        return (f"Equal buffers would do as well, at a cost of {w.amount(equal.cost)}.",)
    bounded = any(
        s.min_buffer > equal.size or (s.max_buffer is not None and s.max_buffer < equal.size)
        for s in design.line.stations[:-1]
    )
    return (
        f"Equal buffers would need {w.count(equal.size, 'place')} each{' where the bounds allow' * bounded}, "
        f"and cost {w.amount(equal.cost)}: this design saves {w.amount(equal.saving)} "
        f"({w.figure(100 * equal.saving / equal.cost, 2)}%).",
    )


def _next_percent(design: Design) -> tuple[str, ...]:
    if design.next_percent_cost is not None:
        cost = float(f"{design.next_percent_cost:.2g}")
        return (f"The next 1% of throughput would cost about {w.amount(cost)} more.",)
    slowest = min(design.line.stations, key=lambda station: station.standalone_rate)
    if slowest.standalone_rate <= 1.01 * design.throughput:
        most = f"{w.figure(slowest.standalone_rate)} {w.rate_unit(design.time_unit)}"
        return (f"No buffer can buy the next 1% of throughput: {slowest.name} on its own makes {most}.",)
    return ("The next 1% of throughput has no price: no way to it was found within the bounds.",) * (
        design.stopped is None
    )


def _changes_table(design: Design) -> Table:
    old, new = design.drawn, design.line
    columns = [Column("Station", design.station_names, words=True, total="Total")]

    def machines(title: str, line: Line) -> Column:
        cells = tuple(f"{s.servers} × {s.option}" if s.option else str(s.servers) for s in line.stations)
        total = str(sum(station.servers for station in line.stations))
        return Column(title, cells, words=any(design.choices), total=total)

    if parts.machine_changes(old, new):
        columns += [machines("Machines as drawn", old), machines("Machines designed", new)]
    else:
        columns.append(machines("Machines", new))

    def places(title: str, sizes: list[float], sign: bool = False) -> Column:
        *cells, total = (
            w.signed(w.amount(size)) if sign else w.amount(size) for size in (*sizes, sum(sizes))
        )
        return Column(title, (*cells, ""), total=total)

    sizes = [size or 0.0 for size in new.buffers]
    if sizes and old.is_drawn:
        drawn = [size or 0.0 for size in old.buffers]
        changes = [after - before for after, before in zip(sizes, drawn, strict=True)]
        columns += [
            places("Buffer as drawn", drawn),
            places("Buffer designed", sizes),
            places("Change", changes, True),
        ]
    elif sizes:
        columns.append(places("Buffer", sizes))
    if sizes:
        *contents, total = w.figures([*(b.mean_content for b in design.evaluation.buffers), design.wip])
        columns.append(Column("Mean content", (*contents, ""), total=total))
    return Table(
        title="What to build",
        columns=tuple(columns),
        caption="Each buffer follows its station, and is given in places." if sizes else "",
    )
