"""The best buffers for a given structure. Start at allocating.py; docs/allocation.md has the method."""
