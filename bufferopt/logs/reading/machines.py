"""Which station each machine of a log belongs to."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bufferopt.errors import InputError
from bufferopt.logs.reading.words import folded, key_of, named, option
from bufferopt.logs.spells import WHOLE_LINE, Account, Machine, State
from bufferopt.model import Line

_COPY = re.compile(r"(?:(?: (?:no|nr|machine|m))? ?\d+| [a-z]| [ivx]{2,4}| left| right|(?<=\d)[a-z])$")
_EVERY_MACHINE = ("", "all", "line", "plant", "alle", "linie", "linea", "ligne", "todas")


class Stations:
    """With a line, "Mill 2" is a machine of its station "Mill". Without one, it may follow "Mill 1"."""

    def __init__(self, line: Line | None, told: Mapping[str, str]) -> None:
        self.names = [station.name for station in line.stations] if line else []
        self._by_key = {key_of(name): name for name in self.names}
        self._told = {key_of(machine): station.strip() for machine, station in told.items()}
        for machine, station in told.items():
            if not station.strip() or (line and key_of(station) not in self._by_key):
                known = f". Its stations are {named(self.names, 12)}" if line else ""
                raise InputError(f"the line has no station {station!r} for the machine {machine!r}{known}")

    @property
    def may_be_several(self) -> bool:
        return len(self.names) != 1 and not self._told

    def knows(self, machine: str) -> bool:
        return key_of(machine) in self._told or (bool(self.names) and self.of(machine) is not None)

    def of(self, machine: str) -> str | None:
        """None for a machine that is not in the line."""
        name = self._told.get(key_of(machine), machine)
        if not self.names or name in self.names:
            return name
        spellings = (
            key_of(name),
            key_of(_COPY.sub("", folded(name))),
            re.sub(r"(?<!\d)0+(?=\d)", "", key_of(name)),
        )
        return next((self._by_key[key] for key in spellings if key in self._by_key), None)

    def is_every_machine(self, machine: str) -> bool:
        return key_of(machine) in _EVERY_MACHINE and not self.knows(machine)


def placed(
    spells: pd.DataFrame, names: Sequence[str], stations: Stations, account: Account
) -> tuple[pd.DataFrame, tuple[Machine, ...]]:
    """The spells of the line's machines, and the planned ones of the line as a whole."""
    machines = tuple(Machine(name, stations.of(name) or "") for name in names)
    which = spells["machine"].to_numpy()
    is_for_all = np.array([stations.is_every_machine(name) for name in names])[which]
    is_for_all &= spells["state"].to_numpy() == State.PLANNED
    is_stray = np.array([not machine.station for machine in machines])[which] & ~is_for_all
    is_blank = np.array([not name for name in names])[which] & ~is_for_all
    strays = [names[index] for index in np.unique(which[is_stray & ~is_blank])]
    if strays:
        advice = f"Say where one belongs, as in {option('machine', strays[0], stations.names[0])}"
        if np.all(is_stray | is_for_all):
            raise InputError(
                f"the log has the machines {named(strays)}, and the line the stations "
                f"{named(stations.names)}. {advice}"
            )
        account.note(
            "scope", f"The line has no station for {named(strays)}, whose rows were left out. {advice}."
        )
    if not stations.names:
        _note_copies([machine.name for machine in machines if machine.station == machine.name], account)
    spells = spells.assign(machine=np.where(is_for_all, WHOLE_LINE, which))
    spells = account.skip(spells, is_blank, "names no machine")
    return account.skip(spells, is_stray[~is_blank], "is of a machine that is not in the line"), machines


def _note_copies(names: Sequence[str], account: Account) -> None:
    """Where all have one stem, as M1 to M9 do, the numbers most likely count stations."""
    by_stem: dict[str, list[str]] = {}
    for name in names:
        by_stem.setdefault(_COPY.sub("", folded(name)), []).append(name)
    for stem, copies in by_stem.items():
        if stem and 1 < len(copies) < len(names):
            flags = " ".join(option("machine", name, stem.capitalize()) for name in copies[:2])
            account.note(
                "reading",
                f"Machines such as {named(copies)} were each taken as a station. If they work side by side, "
                f"name their station in --line, or say {flags}.",
            )
            return
