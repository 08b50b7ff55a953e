"""An event-driven simulator of the fluid line; docs/simulator.md describes the method."""

from evaluator.simulation.simulator import DEFAULT_PRECISION, Simulator, event_limit, paired_difference

__all__ = ["DEFAULT_PRECISION", "Simulator", "event_limit", "paired_difference"]
