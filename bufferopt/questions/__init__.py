"""The questions that a designer asks, a module each."""
