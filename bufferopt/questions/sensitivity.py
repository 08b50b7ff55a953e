"""Which single improvement gains most."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from bufferopt.errors import InputError
from bufferopt.model import Line
from bufferopt.questions.common import Settings, convergence_notes, difference, first_option_notes
from bufferopt.report import wording as w
from bufferopt.results.sensitivity import Change, Sensitivity
from bufferopt.running import Job, Progress, Runner
from bufferopt.tables import LineLike, read_line, reading_notes
from evaluator import line as physics
from evaluator.checks import number, positive, whole
from evaluator.performance import Performance

_TITLES = {"mtbf": "MTBF", "mttr": "MTTR", "speed": "speed"}


@dataclass(frozen=True)
class _Variant:
    station: str
    change: str
    description: str
    line: physics.Line | None
    """None where the change would pass the limits of the model."""
    cost: float | None = None
    within_bounds: bool = True


def sensitivity(
    line: LineLike,
    *,
    mtbf_factor: float = 2,
    mttr_factor: float = 0.5,
    speed_factor: float = 1.1,
    places: float = 25,
    machines: int = 1,
    verify: bool = True,
    method: str | None = None,
    clock: str = "operating",
    precision: float | None = None,
    seed: int = 0,
    cache: bool | str | os.PathLike[str] = True,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """The gain from each of five changes at each station, made one at a time, best first.

    A factor of 1 or an amount of 0 leaves that change out. Gains are simulated on common random numbers,
    unless ``verify`` is False or ``method`` names a decomposition.
    """
    settings = Settings(method, clock, precision, seed)
    given = {"mtbf": mtbf_factor, "mttr": mttr_factor, "speed": speed_factor}
    factors = {name: positive(f"{name}_factor", x, least=1e-6, most=1e6) for name, x in given.items()}
    places = number("places", places, most=physics.MAX_BUFFER)
    machines = whole("machines", machines, least=0, most=physics.MAX_SERVERS)
    line = read_line(line)
    wanted = list(_variants(line, factors, places, machines))
    variants = [variant for variant in wanted if variant.line]
    if not variants:
        raise InputError("these amounts change nothing on this line, so there is nothing to rank")

    lines = [line.physics(), *(variant.line for variant in wanted if variant.line)]
    oracle, choice = settings.oracle(lines, verify=verify)
    with Runner(cache=cache, workers=workers, scheduler=scheduler, progress=progress) as runner:
        base, *changed = runner.evaluate([Job(oracle, each) for each in lines], "Trying each change")

    changes = [_change(variant, base, after) for variant, after in zip(variants, changed, strict=True)]
    notes = [
        *reading_notes(line),
        *first_option_notes(line),
        *choice,
        *_listing("Left out, as past the limits of the model", [v for v in wanted if not v.line]),
        *_listing("Listed, though past the line's own bounds", [v for v in variants if not v.within_bounds]),
        *convergence_notes([base], " for the line as drawn"),
        *convergence_notes(changed, f" for {sum(not p.converged for p in changed)} of the changes"),
    ]
    options = {f"{name}_factor": factor for name, factor in factors.items()}
    return Sensitivity(
        **settings.result_fields(
            runner,
            method=oracle.method,
            time_unit=line.time_unit,
            notes=notes,
            options={**options, "places": places, "machines": machines, "verify": verify},
        ),
        line=line,
        throughput=base.throughput,
        throughput_ci95=base.throughput_ci95,
        bottleneck=line.stations[base.bottleneck].name,
        converged=all(performance.converged for performance in (base, *changed)),
        changes=tuple(sorted(changes, key=lambda change: -change.gain)),
    )


def _variants(line: Line, factors: dict[str, float], places: float, machines: int) -> Iterator[_Variant]:
    base = line.physics()

    def altered(index: int, added_places: float = 0.0, **fields: Any) -> physics.Line | None:
        try:
            return physics.Line(
                tuple(replace(s, **fields) if i == index else s for i, s in enumerate(base.stations)),
                tuple(size + added_places * (i == index) for i, size in enumerate(base.buffers)),
            )
        except InputError:
            return None

    for i, station in enumerate(line.stations):
        for name, factor in factors.items():
            if factor != 1 and (value := getattr(station, name)) is not None:
                words = f"{_TITLES[name]} × {w.given(factor)}"
                yield _Variant(station.name, name, words, altered(i, **{name: value * factor}))
        if places and i < len(base.buffers):
            yield _Variant(
                station.name,
                "buffer",
                f"{w.given(places)} more place{'s' * (places != 1)}",
                altered(i, places),
                places * station.buffer_cost,
                station.max_buffer is None or base.buffers[i] + places <= station.max_buffer,
            )
        if machines:
            yield _Variant(
                station.name,
                "servers",
                w.count(machines, "more machine"),
                altered(i, servers=station.servers + machines),
                None if station.server_cost is None else machines * station.server_cost,
                station.max_servers is None or station.servers + machines <= station.max_servers,
            )


def _change(variant: _Variant, base: Performance, after: Performance) -> Change:
    more, half_width = difference(base, after)
    gain = more / base.throughput
    return Change(
        station=variant.station,
        change=variant.change,
        description=variant.description,
        throughput=after.throughput,
        gain=gain,
        gain_ci95=None if half_width is None else half_width / base.throughput,
        cost=variant.cost,
        gain_per_cost=gain / variant.cost if variant.cost else None,
    )


def _listing(heading: str, variants: list[_Variant]) -> list[str]:
    names = [f"{variant.description} at {variant.station}" for variant in variants]
    return [f"{heading}: {w.listed(names)}."] if names else []
