"""The largest lines that are accepted."""

MAX_STATIONS = 500
MAX_SERVERS = 200
MAX_STOPS = 50
"""Kinds of stop at one station."""
MAX_CV = 20
"""Stop lengths in public downtime logs reach about 5."""
MAX_BUFFER = 1e9
MAX_PALLETS = 1_000_000
MAX_PER_ASSEMBLY = 10_000
# Speeds and times outside this range overflow once they are squared and multiplied.
SMALLEST, LARGEST = 1e-12, 1e15
