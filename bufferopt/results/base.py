"""What every answer has, and the ways to show it."""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, ClassVar

from bufferopt.model import Line
from bufferopt.report.description import Description
from bufferopt.report.wording import printable
from bufferopt.results.provenance import provenance

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(ABC):
    method: str
    """The oracle behind the figures, or behind the search for a design."""
    clock: str
    seed: int
    time_unit: str | None
    evaluations: int
    """Computed in this run."""
    cache_hits: int
    notes: tuple[str, ...] = ()
    """Sentences that the reader must see: a change of method, a run that did not converge."""
    options: Mapping[str, object] = field(default_factory=dict, repr=False)
    """The keyword arguments that repeat this run, as plain values."""

    _command: ClassVar[str]

    def to_dict(self) -> dict[str, Any]:
        """The object that ``--json`` prints. A figure that is not finite becomes None."""
        return _own_fields(self) | {name: _plain(getattr(self, name)) for name in _RUN_FIELDS}

    @abstractmethod
    def to_frame(self) -> "DataFrame":
        """The table that ``--output`` writes."""

    def plot(self) -> "Figure":
        """The report's pictures in one figure. Save it with ``savefig``."""
        from bufferopt.report.figures import plot

        return plot(self._describe().charts)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained HTML page, whole or not at all."""
        from bufferopt.files import atomic_write, check_output
        from bufferopt.report.page import as_page

        check_output(path, REPORT_SUFFIXES)
        settings = {"method": self.method, "clock": self.clock, "seed": self.seed}
        page = as_page(self._describe(), provenance(self._command, self._inputs(), settings, self.options))
        with atomic_write(path) as file:
            file.write(page.encode())

    @abstractmethod
    def _describe(self) -> Description:
        """The one account of the answer, which the terminal, the page and the notebook all show."""

    @abstractmethod
    def _inputs(self) -> Mapping[str, Line]:
        """The lines as they were given, by name."""

    def _repr_html_(self) -> str:
        from bufferopt.report.page import as_fragment

        return as_fragment(self._describe())

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {printable(' '.join(self._describe().answer))}>"

    def __str__(self) -> str:
        from bufferopt.report.terminal import as_text

        return as_text(self._describe())


REPORT_SUFFIXES = (".html", ".htm")
_RUN_FIELDS = [f.name for f in fields(Result) if f.repr]


def _own_fields(record: Any) -> dict[str, Any]:
    """The fields not marked repr=False, then the attributes that the class lists in ``_more_json``."""
    names = [f.name for f in fields(record) if f.repr and f.name not in _RUN_FIELDS]
    return {name: _plain(getattr(record, name)) for name in (*names, *getattr(record, "_more_json", ()))}


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str):
        return value
    if is_dataclass(value):
        return _own_fields(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, bool) or not isinstance(value, Real):
        return bool(value)  # numpy's booleans are not numbers
    if isinstance(value, Integral):
        return int(value)
    return float(value) if math.isfinite(value) else None
