"""The oracles by name, and the one place that picks an oracle for a line."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, cast

from evaluator.checks import InputError, positive, whole
from evaluator.flows import default_flow
from evaluator.line import CLOCKS, Clock, Line
from evaluator.oracle import FLOWS, METHODS, Flow, Oracle

FINEST_PRECISION = 1e-6
"""Finer than this would take more events than a run is allowed on any line that has failures."""


@dataclass(frozen=True)
class Chosen:
    oracle: Oracle
    remarks: tuple[str, ...]
    """Sentences for the user: why it is not the usual method, and what it leaves out."""


def check_settings(
    method: str | None, clock: str, precision: float | None, seed: int, flow: str | None = None
) -> None:
    """Also those that the method has no use for."""
    for name, value, allowed in (
        ("method", method, METHODS),
        ("clock", clock, CLOCKS),
        ("flow", flow, FLOWS),
    ):
        if value not in allowed and (value is not None or name == "clock"):
            raise InputError(f"{name} must be one of {', '.join(allowed)}, not {value!r}")
    if precision is not None:
        positive("precision", precision, least=FINEST_PRECISION, most=0.5)
    whole("seed", seed, least=0, most=2**63 - 1024)


def make_oracle(
    method: str,
    *,
    flow: str = "fluid",
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    slopes: bool = False,
    **simulation: Any,
) -> Oracle:
    """``simulation`` has further settings of the simulator."""
    check_settings(str(method), clock, precision, seed, flow)
    ageing = cast(Clock, clock)
    # Each package loads its compiled kernels, so only the one asked for is imported.
    if method == "simulate":
        from evaluator.simulation import DEFAULT_PRECISION, Simulator

        return Simulator(
            flow=cast(Flow, flow),
            clock=ageing,
            slopes=slopes,
            precision=float(precision or DEFAULT_PRECISION),
            seed=int(seed),
            **simulation,
        )
    from evaluator.decomposition import Fleuren, Refined

    return (Refined if method == "refined" else Fleuren)(clock=ageing, slopes=slopes)


def choose_oracle(
    lines: Sequence[Line],
    *,
    method: str | None = None,
    flow: str | None = None,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    simulate: bool = False,
    period: float | None = None,
) -> Chosen:
    """One oracle for all the lines, so that their figures compare. A named method goes before ``simulate``.

    Raises InputError if what the user named cannot answer for one of them.
    """
    needed = flow or ("parts" if any(default_flow(line) == "parts" for line in lines) else "fluid")
    varies = any(station.cycle_cv for line in lines for station in line.stations)
    simulation: dict[str, Any] = {
        "period": period,
        "stands_in": flow is None and needed == "fluid" and varies,
    }
    simulate = simulate or period is not None

    def named(name: str, flow: str = needed) -> Oracle:
        return make_oracle(name, flow=flow, clock=clock, precision=precision, seed=seed, **simulation)

    def refusal(oracle: Oracle) -> str | None:
        if period is not None and oracle.method != "simulate":
            return "it knows only long-run means, not the output of a period"
        if oracle.flow != needed:
            return "it treats parts as a fluid, and this line needs single parts"
        return _first(oracle.refusal, lines)

    oracle, remarks = named(method or ("simulate" if simulate else "refined")), []
    if method is None and not simulate:
        refused = refusal(oracle)
        reason = f"the decomposition cannot do this line: {refused}" if refused else None
        if reason := reason or _first(oracle.reservation, lines):
            oracle, remarks = named("simulate"), [f"The simulator was used, because {reason}."]
    if refused := refusal(oracle):
        able = [each for each in (needed, *FLOWS) if not _first(named("simulate", each).refusal, lines)]
        advice = (
            f". Use the method simulate{f' with the flow {able[0]}' * (able[0] != needed)}" if able else ""
        )
        raise InputError(f"the method {oracle.method} cannot do this line: {refused}{advice}")
    return Chosen(oracle, (*remarks, *filter(None, [_first(oracle.simplification, lines)])))


def _first(remark_on: Callable[[Line], str | None], lines: Iterable[Line]) -> str | None:
    return next(filter(None, map(remark_on, lines)), None)
