"""A station on its own, as a small Markov chain."""
