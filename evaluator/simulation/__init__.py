"""An event-driven simulator of the fluid line; docs/simulator.md describes the method."""

from evaluator.simulation.simulator import DEFAULT_PRECISION, EFFORT, Simulator, paired_difference

__all__ = ["DEFAULT_PRECISION", "EFFORT", "Simulator", "paired_difference"]
