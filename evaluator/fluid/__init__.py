"""The steady state of one finite buffer whose level is driven by a Markov chain."""

from evaluator.fluid.buffer import EXACT, Boundary, SteadyState, solve_buffer
from evaluator.fluid.dense import Floats

__all__ = ["EXACT", "Boundary", "Floats", "SteadyState", "solve_buffer"]
