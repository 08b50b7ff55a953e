"""Runnable studies and benchmarks: ``python -m studies.NAME``."""
