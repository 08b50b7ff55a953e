"""The oracles by name."""

from typing import cast

from evaluator.checks import InputError, positive, whole
from evaluator.line import CLOCKS, Clock, Line
from evaluator.oracle import METHODS, Method, Oracle

FINEST_PRECISION = 1e-6
"""Finer than this would take more events than a run is allowed on any line that has failures."""


def check_settings(method: str | None, clock: str, precision: float | None, seed: int) -> None:
    """Also those that the method has no use for."""
    if method is not None and method not in METHODS:
        raise InputError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if clock not in CLOCKS:
        raise InputError(f"clock must be one of {', '.join(CLOCKS)}, not {clock!r}")
    if precision is not None:
        positive("precision", precision, least=FINEST_PRECISION, most=0.5)
    whole("seed", seed, least=0, most=2**63 - 1024)


def make_oracle(
    method: str,
    *,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    slopes: bool = False,
) -> Oracle:
    check_settings(str(method), clock, precision, seed)
    ageing = cast(Clock, clock)
    # Each package loads its compiled kernels, so only the one asked for is imported.
    if method == "simulate":
        from evaluator.simulation import DEFAULT_PRECISION, Simulator

        return Simulator(
            clock=ageing, slopes=slopes, precision=float(precision or DEFAULT_PRECISION), seed=int(seed)
        )
    from evaluator.decomposition import Fleuren, Refined

    return (Refined if method == "refined" else Fleuren)(clock=ageing, slopes=slopes)


def default_method(line: Line) -> tuple[Method, str | None]:
    """The method for a line when the user names none, and why if it is not the usual one."""
    from evaluator.decomposition import is_practical

    if is_practical(line):
        return "refined", None
    return "simulate", "The simulator was used, because on this line it is faster than the decomposition."
