"""The cheapest design for each level of throughput."""
