"""From the kernel's totals to the figures and controls that the estimator takes."""

import numpy as np
from numpy.typing import NDArray

from evaluator.simulation.engine import WIP, Batches, Floats
from evaluator.simulation.fluid import layout as at
from evaluator.simulation.fluid.network import Network
from evaluator.simulation.lanes import LANES

_FEW_CONTROLS_FROM = 100  # stations; the cost of the fit grows with the cube of their number
# After throughput and work in process come these fields of the layout, for each row.
_KEPT = (at.OUTPUT, at.CONTENT, at.UP_TIME, at.STARVING, at.EMPTY, at.FULL)


class Figures:
    def __init__(self, network: Network, constants: Floats, *, memoryless: bool) -> None:
        self._network, self._memoryless = network, memoryless
        rows = len(constants)
        self.count = WIP + 1 + len(_KEPT) * rows
        self._controls = np.flatnonzero(_useful_controls(network, memoryless=memoryless)[at.TOTALS :])
        self.control_jumps = (self._controls // rows + at.TOTALS != at.FILL_CHANGE).astype(float)
        self._downtimes = network.by_station(
            [sum(k.downtime for k in s.stops) for s in network.line.stations]
        )
        self._per_cut = constants[:, at.PER_CUT + at.CUTS - 1, None]

    def read(self, totals: Floats, length: float) -> Batches:
        """``totals`` is by batch, field from ``TOTALS`` on, row and lane."""

        def total(field: int) -> Floats:
            return totals[:, field - at.TOTALS]

        network, n = self._network, len(self._network.line.stations)
        if not self._memoryless:
            # In the long run a machine is down for a fixed share of its ageing, whatever the lengths.
            down = length * network.servers[:, None] - total(at.UP_TIME)
            total(at.EXCESS_DOWNTIME)[:] = (down - total(at.AGED) * self._downtimes[:, None]) * self._per_cut
        flow = total(at.OUTPUT)[:, :n].mean(1, keepdims=True)
        wip = (total(at.CONTENT) * (network.sizes * network.passages)[:, None])[:, :n].sum(1, keepdims=True)
        return Batches(
            output=total(at.OUTPUT)[:, n - 1],
            figures=np.concatenate([flow, wip, *map(total, _KEPT)], axis=1),
            controls=totals.reshape(len(totals), -1, LANES)[:, self._controls],
            stock_changes=(total(at.FILL_CHANGE) * network.sizes[:, None])[:, network.buffers],
        )


def by_field(means: Floats) -> dict[int, Floats]:
    """The time averages of the kept fields, by row."""
    return dict(zip(_KEPT, means[WIP + 1 :].reshape(len(_KEPT), -1), strict=True))


def _useful_controls(network: Network, *, memoryless: bool) -> NDArray[np.bool_]:
    """By field and row. Those that are always zero on this line are left out."""
    stations = network.line.stations
    fails, stores = network.by_station([station.failure_rate for station in stations]) > 0, network.sizes > 0
    wanted = np.zeros((at.FIELDS, len(fails)), bool)
    surprises = wanted[at.SURPRISES : at.SHORT_LIVES].reshape(at.CUTS, at.WEIGHTS, -1)
    surprises[:, [at.PLAIN, at.BY_SOFT]] = fails
    wanted[at.POTENTIAL_CHANGE, :2] = stores.any()
    if len(stations) < _FEW_CONTROLS_FROM:
        wanted[at.UP_CHANGE] = surprises[:, at.BY_SHARP] = fails
        wanted[at.FILL_CHANGE, network.buffers] = stores[network.buffers]
        wanted[at.BY_DOWN] = fails & (network.servers > 1) & memoryless
        surprises[:, at.BY_FILL_AFTER] = fails & np.isin(range(len(fails)), network.sources[stores])
        surprises[:, at.BY_FILL_BEFORE] = fails & np.isin(range(len(fails)), network.targets[stores])
    if memoryless:
        surprises[1:] = False
    else:
        wanted[at.EXCESS_DOWNTIME] = fails
        wanted[at.SHORT_LIVES] = network.by_station(
            [any(k.mtbf_cv not in (0, 1) for k in s.stops) for s in stations]
        )
    return wanted
