"""Sizes many lines for one target, for `compare` and `sweep`."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bufferopt.errors import OutOfReachError
from bufferopt.model import Line
from bufferopt.questions.common import Settings
from bufferopt.results.design import Design
from bufferopt.running import Runner
from bufferopt.units import parse_rate
from evaluator.checks import positive, whole
from evaluator.line import MAX_BUFFER

_LEAST_SECONDS = 1e-3
_STOPPED = {"timeout": "The time ran out", "interrupt": "The run was interrupted"}


@dataclass(frozen=True, kw_only=True)
class Aim:
    """The options of sizing, checked. Without a target, lines are evaluated as drawn."""

    target: float | None
    step: int
    verify: bool
    timeout: float | None
    """Seconds for all the lines together."""

    @classmethod
    def of(
        cls, target: float | str | None, time_unit: str | None, step: int, verify: bool, timeout: float | None
    ) -> "Aim":
        return cls(
            target=None if target is None else parse_rate(target, time_unit),
            step=whole("step", step, most=MAX_BUFFER),
            verify=verify,
            timeout=None if timeout is None else positive("timeout", timeout),
        )

    @property
    def notes(self) -> list[str]:
        given = {"step": self.step != 1, "timeout": self.timeout is not None}
        idle = [name for name in given if given[name] and self.target is None]
        return [f"The {name} was not used: it applies to sizing, which needs a target." for name in idle]


@dataclass(frozen=True)
class Sized:
    outcomes: list[Design | str]
    """For each line its design, or the reason why it has none."""
    method: str
    notes: list[str]


def size_each(runner: Runner, lines: Sequence[Line], aim: Aim, settings: Settings, noun: str) -> Sized:
    """A line that cannot make the target does not hold up the others. Ctrl-C keeps what is done."""
    from bufferopt.questions.size import size_with  # loads Optuna

    assert aim.target is not None
    end = None if aim.timeout is None else time.monotonic() + aim.timeout
    outcomes: list[Design | str] = []
    stopped = None
    for index, line in enumerate(lines):
        share = None if end is None else (end - time.monotonic()) / (len(lines) - index)
        if index and share is not None and share <= 0:
            stopped = stopped or "timeout"
        if stopped:
            outcomes.append(f"{_STOPPED[stopped]} before this {noun} was sized.")
            continue
        try:
            with runner.stage(f"Sizing {noun} {index + 1} of {len(lines)}", index, len(lines)):
                design = size_with(
                    runner,
                    line,
                    target=aim.target,
                    step=aim.step,
                    verify=aim.verify,
                    timeout=None if share is None else max(share, _LEAST_SECONDS),
                    **vars(settings),
                )
        except OutOfReachError as error:
            outcomes.append(str(error))
        except KeyboardInterrupt:
            stopped = "interrupt"
            outcomes.append(f"{_STOPPED[stopped]} before this {noun} was sized.")
        else:
            outcomes.append(design)
            stopped = design.stopped if design.stopped == "interrupt" else None

    designs = [outcome for outcome in outcomes if isinstance(outcome, Design)]
    notes = [note for design in designs for note in design.notes]
    for cause, words in _STOPPED.items():
        if cause in (stopped, *(design.stopped for design in designs)):
            notes.append(f"{words}, so some {noun}s have only their best design so far, or none.")
    return Sized(outcomes, designs[0].method if designs else settings.method or "refined", notes)


def design_figures(design: Design) -> dict[str, Any]:
    """What a layout and a point of a sweep both show of a design."""
    names = "line cost throughput throughput_ci95 wip lead_time servers buffers verified"
    return {name: getattr(design, name) for name in names.split()} | {
        "bottleneck": design.evaluation.bottleneck
    }
