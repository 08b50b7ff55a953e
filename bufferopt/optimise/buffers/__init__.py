"""The best buffers for given machines."""
