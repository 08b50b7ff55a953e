"""The steady state of one finite buffer whose level is driven by a Markov chain."""

from evaluator.decomposition.buffer.dense import Floats
from evaluator.decomposition.buffer.steady_state import EXACT, Boundary, SteadyState, solve_buffer

__all__ = ["EXACT", "Boundary", "Floats", "SteadyState", "solve_buffer"]
