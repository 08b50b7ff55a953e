"""Chooses the oracles of a search from the user's options."""

from dataclasses import dataclass

from bufferopt.optimise.gauge import Gauges
from bufferopt.optimise.space import Machines, Space
from evaluator.methods import default_method, make_oracle

_DECOMPOSED_UP_TO = 12  # stations; beyond that, one simulation gives all the slopes sooner
_LONG_LINE = (
    "The simulator steered the search, because on a line this long it is faster than the decomposition."
)
FELL_BACK = "The decomposition did not converge on some designs, so those were simulated."


@dataclass(frozen=True)
class Oracles:
    method: str
    gauges: Gauges
    notes: tuple[str, ...]


def choose_oracles(
    space: Space,
    likely: Machines,
    *,
    method: str | None,
    clock: str,
    precision: float | None,
    seed: int,
    verify: bool,
) -> Oracles:
    """``likely`` are machines like those that the search will evaluate."""
    note = None
    if method is None and verify and len(likely) > _DECOMPOSED_UP_TO:
        method, note = "simulate", _LONG_LINE
    elif method is None:
        method, note = default_method(space.physics(space.nearest(likely, space.lower)))
    oracle = make_oracle(method, clock=clock, precision=precision, seed=seed)
    return Oracles(method, Gauges.of(space, oracle, seed=seed, verify=verify), (note,) if note else ())
