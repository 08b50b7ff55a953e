"""How long each machine ran between its stops, which is neither the time on the clock nor its uptime."""
