"""Simulators of a fluid and of single parts, behind one estimator; docs/simulator.md describes the method."""

from evaluator.simulation.simulator import DEFAULT_PRECISION, Simulator, paired_difference

__all__ = ["DEFAULT_PRECISION", "Simulator", "paired_difference"]
