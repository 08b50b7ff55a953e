"""Sizing for the questions: one design, its risks and margin, and a series of lines. It loads Optuna."""
