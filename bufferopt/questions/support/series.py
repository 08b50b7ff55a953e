"""Sizes several lines for one target, and keeps what is done when the run is cut short."""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from bufferopt.errors import OutOfReachError
from bufferopt.model import Line
from bufferopt.notes import Note
from bufferopt.optimise.space import Space
from bufferopt.questions.size import size_with
from bufferopt.questions.support.common import Settings, open_runner
from bufferopt.questions.support.options import SizingOptions
from bufferopt.results.design import Design
from bufferopt.running import COMPILING, Runner

_FIGURES = (
    "line",
    "cost",
    "throughput",
    "throughput_ci95",
    "wip",
    "lead_time",
    "servers",
    "buffers",
    "verified",
)
_SHARED_NOTES = ("reading", "units", "assumption", "caveat", "storage")
_MOST_REASONS = 5


@dataclass(frozen=True)
class Outcome:
    """Of sizing one line. It leaves the study behind, since a thousand of those would fill the memory."""

    figures: dict[str, Any]
    """Fields that a layout and a point of a sweep both have: the design's, or only a ``reason``."""
    method: str | None = None
    """None where there is no design."""
    flow: str | None = None
    converged: bool = True
    stopped: str | None = None
    notes: tuple[Note, ...] = ()
    """Of the search. Those on the file and the cache are the same for every line, and given once."""

    @classmethod
    def of(cls, design: Design) -> "Outcome":
        figures = {name: getattr(design, name) for name in _FIGURES}
        figures["bottleneck"] = design.evaluation.bottleneck
        notes = (note if isinstance(note, Note) else Note("method", note) for note in design.notes)
        own = tuple(note for note in notes if note.kind not in _SHARED_NOTES)
        return cls(figures, design.method, design.flow, design.evaluation.converged, design.stopped, own)


@dataclass
class Series:
    names: Sequence[str]
    lines: Sequence[Line]
    target: float
    options: SizingOptions
    outcomes: list[Outcome] = field(default_factory=list, init=False)
    """Of the first lines, or all of them unless ``stopped``."""
    stopped: str | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        for line in self.lines:
            Space(
                line, self.options["step"]
            )  # bounds that leave no design are refused before any work is done

    def run(self, deadline: float | None, *, share_time: bool) -> Runner:
        """With ``share_time`` every line gets a design by the deadline; without, the last are left out.

        Gives the closed runner, for the record. Raises OutOfReachError if no line can make the target.
        """
        labelled = self.options.copy()
        labelled["progress"] = self.options["progress"] and self._report
        with open_runner(labelled) as runner:
            self.size_all(runner, deadline, share_time=share_time)
        if not self._methods:
            raise OutOfReachError(self._why_none())
        return runner

    def _report(self, label: str, fraction: float | None) -> None:
        """Puts the progress of one search within that of the series."""
        done, total = min(len(self.outcomes), len(self.lines) - 1), len(self.lines)
        if label != COMPILING:
            label, fraction = f"Sizing {done + 1} of {total}", (done + (fraction or 0.0)) / total
        if progress := self.options["progress"]:
            progress(label, fraction)

    def size_all(self, runner: Runner, deadline: float | None, *, share_time: bool) -> None:
        for line in self.lines:
            left = None if deadline is None else deadline - time.monotonic()
            if left is not None and left <= 0 and self._methods and not share_time:
                self.stopped = "timeout"
                return
            sharers = len(self.lines) - len(self.outcomes) if share_time else 1
            try:
                self.outcomes.append(
                    self._size(runner, line, left if left is None else max(left / sharers, 1e-3))
                )
            except KeyboardInterrupt:
                if not self._methods:
                    raise
                self.stopped = "interrupt"
                return
            if self.outcomes[-1].stopped == "interrupt" and len(self.outcomes) < len(self.lines):
                self.stopped = "interrupt"
                return

    @property
    def method(self) -> str:
        """The one that steered most of the searches."""
        return max(self._methods, key=self._methods.count)

    @property
    def flow(self) -> str:
        return "parts" if any(outcome.flow == "parts" for outcome in self.outcomes) else "fluid"

    @property
    def _methods(self) -> list[str]:
        return [outcome.method for outcome in self.outcomes if outcome.method]

    def _size(self, runner: Runner, line: Line, timeout: float | None) -> Outcome:
        options = {
            "step": self.options["step"],
            "verify": self.options["verify"],
            "timeout": timeout,
            **asdict(Settings.of(self.options)),
        }
        try:
            return Outcome.of(size_with(runner, line, target=self.target, **options))
        except OutOfReachError as error:
            return Outcome({"line": line, "reason": str(error), "verified": False})

    def _why_none(self) -> str:
        reasons = [
            f"{name}: {o.figures['reason']}" for name, o in zip(self.names, self.outcomes, strict=True)
        ]
        more = [f"And {len(reasons) - _MOST_REASONS} more."] * (len(reasons) > _MOST_REASONS)
        return "\n".join(["The target is out of reach in every case.", *reasons[:_MOST_REASONS], *more])
