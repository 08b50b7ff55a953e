"""What the questions share: the choice of oracle, the notes and the record of a run."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bufferopt.model import Line
from bufferopt.running import Runner
from evaluator import line as physics
from evaluator.methods import check_settings, default_method, make_oracle
from evaluator.oracle import Oracle
from evaluator.performance import Performance


@dataclass(frozen=True)
class Settings:
    """The options of every question that can change its answer."""

    method: str | None
    clock: str
    precision: float | None
    seed: int

    def __post_init__(self) -> None:
        check_settings(self.method, self.clock, self.precision, self.seed)

    def choose(self, lines: Iterable[physics.Line], *, simulate: bool = False) -> tuple[Oracle, list[str]]:
        """One oracle for all the lines, so that their figures compare, and why if it is not the usual one.

        A method that the user named goes before ``simulate``.
        """
        method, note = self.method or ("simulate" if simulate else None), None
        if method is None:
            for line in lines:
                method, note = default_method(line)
                if note:
                    break
        oracle = make_oracle(str(method), clock=self.clock, precision=self.precision, seed=self.seed)
        return oracle, [note] if note else []

    def record(
        self,
        runner: Runner,
        *,
        method: str,
        time_unit: str | None,
        notes: Iterable[str],
        options: Mapping[str, object],
    ) -> dict[str, Any]:
        """The fields that every result has."""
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
