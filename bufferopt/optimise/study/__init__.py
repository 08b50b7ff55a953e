"""The Optuna study: its sampler, its record and its storage."""
