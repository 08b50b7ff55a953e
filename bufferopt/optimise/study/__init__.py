"""The Optuna study that drives the search over structures, and keeps it."""
