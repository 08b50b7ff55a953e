"""The simulator of single parts; docs/parts.md describes the method."""

from evaluator.simulation.parts.engine import PartsEngine

__all__ = ["PartsEngine"]
