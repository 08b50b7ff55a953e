"""What a line makes, and where it loses output."""

from dataclasses import dataclass, field

from bufferopt.model import Line
from bufferopt.results.base import Result
from evaluator.performance import Performance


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


@dataclass(frozen=True, kw_only=True)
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
    def of(cls, line: Line, performance: Performance, *, method: str, clock: str, seed: int) -> "Evaluation":
        """Puts the line's names on an oracle's figures."""
        p = performance
        return cls(
            method=method,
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
            lead_time=p.lead_time,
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
