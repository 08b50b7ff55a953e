"""A grid to a line and back."""
