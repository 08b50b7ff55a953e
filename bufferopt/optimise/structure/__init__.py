"""The outer search: which machines, how many pallets and which buffers. Each choice gets its own buffers."""
