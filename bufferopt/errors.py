"""What can go wrong that a user can mend."""

from evaluator.checks import InputError

__all__ = ["InputError", "OutOfReachError"]


class OutOfReachError(Exception):
    """No design within the bounds meets the target, budget or limits. The message says what would help."""
