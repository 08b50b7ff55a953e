"""Proposals as Optuna parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from bufferopt.optimise.goal import Goal
from bufferopt.optimise.space import Candidate, Choice, Space, Structure
from bufferopt.optimise.structure.findings import Proposal

_SPARE_MACHINES = 2  # above the likely count, in the range of a stock sampler
_PALLET_FACTOR = 4  # on either side of the likely count


class Parameters:
    """``STATION.servers``, ``.option``, ``.pallets`` and ``.built``, where they are decisions.

    A frontier adds ``target``, and perhaps ``wip_price``.
    """

    def __init__(
        self,
        space: Space,
        goal: Goal,
        *,
        around: Structure | None = None,
        targets: tuple[float, float] | None = None,
        wip_prices: Sequence[float] = (),
    ) -> None:
        """A stock sampler draws from whole ranges, so it gets narrow ones ``around`` a likely structure."""
        self._space, self._goal = space, goal
        self._names = names = [station.name for station in space.line.stations]
        self.distributions: dict[str, BaseDistribution] = {}
        found, least_target = self.distributions, targets[0] if targets else goal.target
        for i, (name, options) in enumerate(zip(names, space.options, strict=True)):
            if len(options) > 1:
                found[f"{name}.option"] = CategoricalDistribution([kind.option for kind in options])
            fewest, most = (
                min(kind.server_range[0] for kind in options),
                max(kind.server_range[-1] for kind in options),
            )
            if around and most > fewest:
                likely = around.machines[i].servers
                counts = [choice.servers for choice in space.choices(i, least_target or 0.0, spare=1)]
                fewest, most = min([likely, *counts]), min(most, max([likely + _SPARE_MACHINES, *counts]))
            if any(kind.servers_are_free for kind in options):
                found[f"{name}.servers"] = IntDistribution(fewest, most)
        for loop, end in enumerate(space.loop_ends):
            fewest, most = end.pallet_range[0], end.pallet_range[-1]
            if around:
                likely = around.pallets[loop]
                fewest, most = max(fewest, likely // _PALLET_FACTOR), min(most, likely * _PALLET_FACTOR)
            if len(end.pallet_range) > 1:
                found[f"{end.name}.pallets"] = IntDistribution(fewest, most)
        found |= {f"{names[i]}.built": CategoricalDistribution([False, True]) for i in space.sites}
        if targets:
            found["target"] = FloatDistribution(*targets)
        if wip_prices:
            found["wip_price"] = CategoricalDistribution([0.0, *wip_prices])

    def of(self, proposal: Proposal) -> dict[str, Any]:
        (goal, structure), space = proposal, self._space
        values: dict[str, Any] = {"target": goal.target, "wip_price": goal.wip_price}
        options = space.option_names(structure.machines)
        for i, (name, choice) in enumerate(zip(self._names, structure.machines, strict=True)):
            built = i not in structure.unbuilt
            values |= {
                f"{name}.option": options[i],
                f"{name}.servers": choice.servers,
                f"{name}.built": built,
            }
        values |= {
            f"{end.name}.pallets": n for end, n in zip(space.loop_ends, structure.pallets, strict=True)
        }
        return {name: values[name] for name in self.distributions}

    def proposal(self, values: Mapping[str, Any]) -> Proposal:
        """Values that break a bound are mended: a stock sampler does not know how they hang together."""
        space, names = self._space, self._names
        goal = replace(
            self._goal, **{name: values[name] for name in ("target", "wip_price") if name in values}
        )
        machines = []
        for i, (name, kinds) in enumerate(zip(names, space.options, strict=True)):
            option = [kind.option for kind in kinds].index(values.get(f"{name}.option", kinds[0].option))
            counts = kinds[option].server_range
            servers = min(max(values.get(f"{name}.servers", 0), counts[0]), counts[-1])
            while (
                goal.target
                and servers < counts[-1]
                and not space.suffices(i, Choice(option, servers), goal.target)
            ):
                servers += 1
            machines.append(Choice(option, servers))
        pallets = tuple(values.get(f"{end.name}.pallets", end.pallet_range[0]) for end in space.loop_ends)
        built = [i for i in space.sites if values.get(f"{names[i]}.built")]
        if (count := space.most_unrequired) < len(built):  # those that are kept stay spread along the line
            built = [built[(2 * k + 1) * len(built) // (2 * count)] for k in range(count)]
        return Proposal(
            goal, Structure(tuple(machines), pallets, tuple(i for i in space.sites if i not in built))
        )

    def of_design(self, design: Candidate) -> tuple[dict[str, Any], dict[str, BaseDistribution]]:
        """Its structure and each ``STATION.buffer``, with their distributions."""
        space = self._space
        values, distributions = self.of(Proposal(self._goal, design.structure)), dict(self.distributions)
        upper = space.bounds(replace(design.structure, unbuilt=()))[1]
        for name, size, most in zip(self._names, design.buffers, upper, strict=False):
            values[f"{name}.buffer"] = size
            distributions[f"{name}.buffer"] = IntDistribution(0, int(most), step=space.step)
        # Station by station, as a line file has them.
        position = {name: i for i, name in enumerate(self._names)}
        names = sorted(values, key=lambda name: position[name.rpartition(".")[0]])
        return {name: values[name] for name in names}, distributions

    def design(self, values: Mapping[str, Any]) -> Candidate:
        sizes = tuple(values[f"{name}.buffer"] for name in self._names[:-1])
        return Candidate(self.proposal(values).structure, sizes)
