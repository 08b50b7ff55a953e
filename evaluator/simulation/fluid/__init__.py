"""The engine for a fluid: an event-driven kernel, its control variates and its slopes."""

from evaluator.simulation.fluid.engine import FluidEngine

__all__ = ["FluidEngine"]
