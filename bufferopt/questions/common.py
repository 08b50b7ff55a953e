"""What the questions share: the options of the model, and the fields of every result."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from bufferopt.model import Line
from bufferopt.report.wording import listed
from bufferopt.running import Runner
from evaluator import line as physics
from evaluator.methods import check_settings, default_method, make_oracle
from evaluator.oracle import Oracle
from evaluator.performance import Performance


@dataclass(frozen=True)
class Settings:
    """The options that can change an answer, checked."""

    method: str | None
    clock: str
    precision: float | None
    seed: int

    def __post_init__(self) -> None:
        check_settings(self.method, self.clock, self.precision, self.seed)

    def oracle(self, lines: Iterable[physics.Line], *, verify: bool = False) -> tuple[Oracle, list[str]]:
        """One oracle for all the lines, so that their figures compare, and any note on the choice.

        A method that the user named always holds. Otherwise ``verify`` asks for the simulator.
        """
        method, note = self.method or ("simulate" if verify else None), None
        if method is None:
            choices = map(default_method, lines)
            method, note = next((choice for choice in choices if choice[1]), ("refined", None))
        oracle = make_oracle(method, clock=self.clock, precision=self.precision, seed=self.seed)
        return oracle, [note] if note else []

    def result_fields(
        self,
        runner: Runner,
        *,
        method: str,
        time_unit: str | None,
        notes: Iterable[str],
        options: Mapping[str, object],
    ) -> dict[str, Any]:
        """The fields of ``Result``, once the runner has closed. ``options`` are the question's own."""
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


def first_option_notes(line: Line) -> list[str]:
    """For a line that is evaluated as drawn."""
    used = [f"{station.option} at {station.name}" for station in line.stations if station.alternatives]
    if not used:
        return []
    return [f"The first option of each station was used: {listed(used)}. `size` chooses among the options."]


def convergence_notes(performances: Iterable[Performance], where: str = "") -> list[str]:
    """``where`` is such as " for layout A"."""
    unsettled = next((performance for performance in performances if not performance.converged), None)
    if unsettled is None:
        return []
    if unsettled.throughput_ci95 is None:
        return [
            f"The decomposition did not converge{where}, so the figures may be wrong. "
            "Check them with the method `simulate`."
        ]
    return [
        f"The simulation did not converge{where}: it met its limit on events before it had settled "
        "and reached the precision asked for."
    ]


def difference(a: Performance, b: Performance) -> tuple[float, float | None]:
    """The throughput of ``b`` less that of ``a``, with its 95% half-width if they were simulated."""
    if a.throughput_ci95 is None:
        return b.throughput - a.throughput, None
    if a is b:
        return 0.0, 0.0
    from evaluator.simulation import paired_difference  # loads the simulator's kernel

    return paired_difference(a, b)


def figures(line: Line, performance: Performance) -> dict[str, Any]:
    """What a layout and a point of a sweep both show."""
    return {
        "line": line,
        "cost": line.cost,
        **{
            name: getattr(performance, name) for name in ("throughput", "throughput_ci95", "wip", "lead_time")
        },
        "bottleneck": line.stations[performance.bottleneck].name,
        "servers": tuple(station.servers for station in line.stations),
        "buffers": line.buffers,
    }
