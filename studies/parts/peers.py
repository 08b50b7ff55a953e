"""A row of stations without stops in SimPy and in Ciw. Each gives the times at which parts left it."""

import random
from collections.abc import Generator
from typing import Any

import numpy as np

from evaluator.line import Line, Station
from evaluator.simulation.engine import Floats


def _gamma(station: Station) -> tuple[float, float]:
    """The shape and scale of its cycle time."""
    return station.cycle_cv**-2, station.cycle_cv**2 / station.speed


def in_simpy(line: Line, duration: float, seed: int) -> Floats:
    """For buffers of at least one place that are not conveyors."""
    import simpy

    clock, rng, departures = simpy.Environment(), random.Random(seed), []
    buffers = [simpy.Container(clock, size) for size in line.sizes]

    def machine(i: int) -> Generator[Any, None, None]:
        law = _gamma(line.stations[i])
        while True:
            if i:
                yield buffers[i - 1].get(1)
            yield clock.timeout(rng.gammavariate(*law))
            if i < len(buffers):
                yield buffers[i].put(1)
            else:
                departures.append(clock.now)

    for i, station in enumerate(line.stations):
        for _ in range(station.servers):
            clock.process(machine(i))
    clock.run(duration)
    return np.array(departures)


def in_ciw(line: Line, duration: float, seed: int) -> Floats:
    """A conveyor is a node with a server for each place. Ample customers go round to feed the first node."""
    import ciw

    nodes = []  # each has its law, its servers and the places before it
    places = np.inf
    for station, buffer in zip(line.stations, [*line.buffers, None], strict=True):
        nodes.append((ciw.dists.Gamma(*_gamma(station)), station.servers, places))
        places = int(buffer.size) if buffer else 0
        if buffer and buffer.is_conveyor:
            nodes.append((ciw.dists.Deterministic(buffer.crossing_time), places, 0))
            places = 0
    laws, servers, capacities = map(list, zip(*nodes, strict=True))
    customers, others = sum(servers) + sum(capacities[1:]) + 1, len(nodes) - 1
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([0.0, np.inf]), *[None] * others],
        batching_distributions=[ciw.dists.Deterministic(customers)] * len(nodes),
        service_distributions=laws,
        number_of_servers=servers,
        queue_capacities=capacities,
        routing=np.roll(np.eye(len(nodes)), 1, axis=1).tolist(),
    )
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_time(duration)
    return np.sort([record.exit_date for record in simulation.get_all_records() if record.node == len(nodes)])


def throughput(departures: Floats, duration: float, batches: int = 50) -> tuple[float, float]:
    """And its standard error, from batches after one of warm-up."""
    rates = np.histogram(departures, batches + 1, (0, duration))[0][1:] * (batches + 1) / duration
    return float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(batches))
