"""The trade-off between cost and throughput."""
