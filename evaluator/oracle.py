"""The one interface behind which every way of evaluating a line stands."""

from collections.abc import Callable
from typing import ClassVar, Literal, Protocol, get_args

from evaluator.line import Clock, Line
from evaluator.performance import Performance

Method = Literal["refined", "fleuren", "simulate"]
METHODS: tuple[Method, ...] = get_args(Method)

Watch = Callable[[float], None]
"""Told now and then what fraction of an evaluation is done. It may raise to abandon the work."""


class Oracle(Protocol):
    """A frozen dataclass whose fields are all the settings that can change its answer."""

    method: ClassVar[Method]
    version: ClassVar[int]
    """Raised with every change to the numerics, which retires the cached answers."""

    @property
    def clock(self) -> Clock: ...

    @property
    def slopes(self) -> bool:
        """Whether to fill the slopes of the performance too."""

    def evaluate(self, line: Line, *, threads: int = 1, watch: Watch | None = None) -> Performance:
        """The same line always gives the same answer, on any number of threads."""
