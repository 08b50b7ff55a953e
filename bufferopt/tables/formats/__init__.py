"""Bytes to a grid of cells and back. Knows nothing of lines."""
