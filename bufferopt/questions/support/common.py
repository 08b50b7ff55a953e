"""What the questions share: the choice of oracle, the notes and the record of a run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from bufferopt.model import Line
from bufferopt.running import Job, Runner
from evaluator import line as physics
from evaluator.methods import check_settings, choose_oracle
from evaluator.oracle import Oracle
from evaluator.performance import Performance

STOPS = {"interrupt": "The run was interrupted", "timeout": "Time ran out"}


@dataclass(frozen=True)
class Settings:
    """The options of every question that can change its answer."""

    method: str | None
    clock: str
    precision: float | None
    seed: int
    flow: str | None = None

    def __post_init__(self) -> None:
        check_settings(self.method, self.clock, self.precision, self.seed, self.flow)

    def choose(self, lines: Iterable[physics.Line], *, simulate: bool = False) -> tuple[Oracle, list[str]]:
        """One oracle for all the lines, so that their figures compare, and why if it is not the usual one.

        A method that the user named goes before ``simulate``.
        """
        chosen = choose_oracle(list(lines), simulate=simulate, **asdict(self))
        return chosen.oracle, list(chosen.remarks)

    def record(
        self,
        runner: Runner,
        *,
        method: str,
        time_unit: str | None,
        notes: Iterable[str],
        options: Mapping[str, object],
    ) -> dict[str, Any]:
        """The fields that every result has. The runner must be closed, or its notes may be incomplete."""
        return {
            "method": method,
            "clock": self.clock,
            "seed": int(self.seed),
            "time_unit": time_unit,
            "evaluations": runner.evaluations,
            "cache_hits": runner.cache_hits,
            "notes": tuple(dict.fromkeys([*notes, *runner.notes])),
            "options": {**options, "method": self.method, "precision": self.precision},
        }


def evaluate_until_stopped(
    runner: Runner, jobs: Sequence[Job], label: str, deadline: float | None = None
) -> tuple[dict[int, Performance], str | None]:
    """The figures by job, and the key in STOPS if some are missing. There is always at least one."""
    done: dict[int, Performance] = {}
    try:
        runner.report(label, 0.0)
        for index, figures in runner.as_completed(jobs, deadline):
            done[index] = figures
            runner.report(label, len(done) / len(jobs))
    except (KeyboardInterrupt, TimeoutError) as error:
        stopped = "timeout" if isinstance(error, TimeoutError) else "interrupt"
        if not done and stopped == "interrupt":
            raise
        done = done or {0: runner.evaluate(jobs[:1], label)[0]}
        return done, stopped if len(done) < len(jobs) else None
    return done, None


def difference(a: Performance, b: Performance) -> tuple[float, float | None]:
    """The throughput of ``b`` less that of ``a``, and its 95% half-width if they were simulated."""
    if a.throughput_ci95 is None:
        return b.throughput - a.throughput, None
    from evaluator.simulation import paired_difference  # a decomposition need not load the simulator

    return paired_difference(a, b)


def headline_figures(performance: Performance) -> dict[str, Any]:
    return {
        name: getattr(performance, name) for name in ("throughput", "throughput_ci95", "wip", "lead_time")
    }


def figures_as_drawn(line: Line, performance: Performance) -> dict[str, Any]:
    """The fields that a layout and a point of a sweep both have."""
    return {
        "line": line,
        "cost": line.cost,
        "servers": tuple(station.servers for station in line.stations),
        "buffers": line.buffers,
        "bottleneck": line.stations[performance.bottleneck].name,
        **headline_figures(performance),
    }


def first_option_notes(line: Line) -> list[str]:
    """For a question that takes the line as drawn, and so does not choose."""
    used = [f"{s.option} at {s.name}" for s in line.stations if s.alternatives]
    return [f"Where a station has options, the first was used: {', '.join(used)}."] if used else []


def unsettled_notes(method: str, performances: Sequence[Performance]) -> list[str]:
    count = sum(not performance.converged for performance in performances)
    if not count:
        return []
    where = f" on {count} of the {len(performances)} lines" if len(performances) > 1 else ""
    if method == "simulate":
        return [
            f"The simulation did not converge{where}: it reached its limit on events first, so the figures "
            "are less sure than was asked."
        ]
    return [
        f"The decomposition did not converge{where}, so the figures may be off. Check them by simulation."
    ]
