"""What a line makes, and where it loses output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from bufferopt.model import Line
from bufferopt.report import wording as w
from bufferopt.report.charts import Buffers, Filling, Shares
from bufferopt.report.description import Column, Description, KeyFigure, Table
from bufferopt.results import parts
from bufferopt.results.base import Result
from evaluator.performance import Performance

if TYPE_CHECKING:
    from pandas import DataFrame

_SHARES = ("working", "starved", "blocked", "down")
_SHARES_MEAN = "Starved is waiting for parts, blocked is waiting for room, and down is under repair."


@dataclass(frozen=True, kw_only=True)
class StationResult:
    """Shares of a station's capacity, which sum to 1."""

    name: str
    servers: int
    working: float
    starved: float
    blocked: float
    down: float


@dataclass(frozen=True, kw_only=True)
class BufferResult:
    after: str
    size: float
    mean_content: float
    empty: float
    """The share of time that it is empty."""
    full: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Evaluation(Result):
    line: Line = field(repr=False)
    cost: float
    throughput: float
    throughput_ci95: float | None
    wip: float
    lead_time: float
    converged: bool
    bottleneck: str
    stations: tuple[StationResult, ...]
    buffers: tuple[BufferResult, ...]

    @classmethod
    def of(
        cls, line: Line, performance: Performance, *, method: str, clock: str, seed: int, flow: str = "fluid"
    ) -> "Evaluation":
        """Puts the line's names on an oracle's figures."""
        p = performance
        return cls(
            method=method,
            flow=flow,
            clock=clock,
            seed=seed,
            time_unit=line.time_unit,
            evaluations=0,
            cache_hits=0,
            line=line,
            cost=line.cost,
            throughput=p.throughput,
            throughput_ci95=p.throughput_ci95,
            wip=p.wip,
            lead_time=line.physics().lead_time(p.mean_content, p.throughput),
            converged=p.converged,
            bottleneck=line.stations[p.bottleneck].name,
            stations=tuple(
                StationResult(
                    name=station.name,
                    servers=station.servers,
                    working=p.working[i],
                    starved=p.starved[i],
                    blocked=p.blocked[i],
                    down=p.down[i],
                )
                for i, station in enumerate(line.stations)
            ),
            buffers=tuple(
                BufferResult(
                    after=line.stations[i].name,
                    size=size or 0.0,
                    mean_content=p.mean_content[i],
                    empty=p.empty[i],
                    full=p.full[i],
                )
                for i, size in enumerate(line.buffers)
            ),
        )

    def to_frame(self) -> "DataFrame":
        """One row for each station, with the buffer after it and the figures of the whole line."""
        whole_line = parts.pick(self, "throughput throughput_ci95 wip lead_time")
        buffers = [{"buffer": b.size, **parts.pick(b, "mean_content empty full")} for b in self.buffers]
        rows = [
            {
                "station": station.name,
                **parts.pick(station, "servers working starved blocked down"),
                "bottleneck": station.name == self.bottleneck,
                **buffer,
                **whole_line,
            }
            for station, buffer in zip(self.stations, (*buffers, {}), strict=True)
        ]
        return parts.frame(rows, self.time_unit)

    _command = "evaluate"

    def _inputs(self) -> Mapping[str, Line]:
        return {self.line.name: self.line}

    def _describe(self) -> Description:
        rate, throughput = w.rate_unit(self.time_unit), w.estimate(self.throughput, self.throughput_ci95)
        hourly = w.hourly(self.throughput, self.time_unit)
        return Description(
            title=f"Performance of {self.line.name}",
            answer=(f"The line makes {throughput} {rate}{w.aside(hourly)}.", _bottleneck_sentence(self)),
            key_figures=(
                KeyFigure("Throughput", throughput, rate),
                KeyFigure("Work in process", w.figure(self.wip), "parts"),
                KeyFigure("Lead time", w.figure(self.lead_time), w.duration_unit(self.time_unit)),
                KeyFigure("Cost", w.amount(self.cost)),
            ),
            findings=_headroom(self),
            warnings=parts.unsettled(self.notes, self.converged),
            body=(
                parts.diagram("The line", self.line, self.bottleneck),
                shares_chart(self, "Where the capacity goes"),
                *buffers_chart(self),
                _stations_table(self),
                *([_buffers_table(self.buffers)] if self.buffers else []),
            ),
            basis=parts.basis(self.method, simulated=self.throughput_ci95 is not None),
        )


def shares_chart(evaluation: Evaluation, title: str) -> Shares:
    names = tuple(station.name for station in evaluation.stations)
    return Shares(
        title=title,
        names=names,
        shares=tuple((s.working, s.starved, s.blocked, s.down) for s in evaluation.stations),
        bottleneck=names.index(evaluation.bottleneck),
        caption=f"{_SHARES_MEAN} The bottleneck, in bold, waits least.",
    )


def buffers_chart(evaluation: Evaluation, before: Evaluation | None = None) -> tuple[Buffers, ...]:
    """Nothing for a line of one station."""

    def filling(label: str, of: Evaluation) -> Filling:
        sizes, contents = zip(*((b.size, b.mean_content) for b in of.buffers), strict=True)
        return Filling(label=label, sizes=sizes, contents=contents)

    if not evaluation.buffers:
        return ()
    chart = Buffers(
        title="Buffers, before and after" if before else "Buffers",
        names=tuple(buffer.after for buffer in evaluation.buffers),
        after=filling("Design", evaluation),
        before=filling("As drawn", before) if before else None,
    )
    return (chart,)


def _bottleneck_sentence(evaluation: Evaluation) -> str:
    s = next(station for station in evaluation.stations if station.name == evaluation.bottleneck)
    return (
        f"The bottleneck is {s.name}: it uses {w.percent(s.working)} of its capacity, and loses "
        f"{w.percent(s.down)} to repairs and {w.percent(s.starved + s.blocked)} to waiting."
    )


def _headroom(evaluation: Evaluation) -> tuple[str, ...]:
    slowest = min(evaluation.line.stations, key=lambda station: station.standalone_rate)
    room = slowest.standalone_rate / evaluation.throughput - 1
    most = f"{w.figure(slowest.standalone_rate)} {w.rate_unit(evaluation.time_unit)}"
    if room < 0.0005:
        return (f"More buffer would gain next to nothing: {slowest.name} on its own makes {most}.",)
    return (f"More buffer could add at most {w.percent(room)}: {slowest.name} on its own makes {most}.",)


def _stations_table(evaluation: Evaluation) -> Table:
    stations = evaluation.stations
    names = tuple(station.name for station in stations)
    return Table(
        title="Stations in figures",
        columns=(
            Column("Station", names, words=True),
            Column("Machines", tuple(str(station.servers) for station in stations)),
            *(Column(k.capitalize(), tuple(w.percent(getattr(s, k)) for s in stations)) for k in _SHARES),
        ),
        marked=(names.index(evaluation.bottleneck),),
        caption=f"Shares of capacity. {_SHARES_MEAN}",
    )


def _buffers_table(buffers: Sequence[BufferResult]) -> Table:
    return Table(
        title="Buffers in figures",
        columns=(
            Column("Buffer after", tuple(buffer.after for buffer in buffers), words=True),
            Column("Places", tuple(w.amount(buffer.size) for buffer in buffers)),
            Column("Mean content", w.figures([buffer.mean_content for buffer in buffers])),
            Column("Time empty", tuple(w.percent(buffer.empty) for buffer in buffers)),
            Column("Time full", tuple(w.percent(buffer.full) for buffer in buffers)),
        ),
    )
