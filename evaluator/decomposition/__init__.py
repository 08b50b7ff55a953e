"""Oracles that split a line into subsystems of one buffer each. See docs/decomposition.md."""

from evaluator.decomposition.fleuren import Fleuren
from evaluator.decomposition.refined import Refined, is_practical

__all__ = ["Fleuren", "Refined", "is_practical"]
