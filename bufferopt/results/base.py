"""What every answer has."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Result:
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
