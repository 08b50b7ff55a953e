"""Cheap models of throughput in the sizes of the buffers, which tell the search what to measure next."""
