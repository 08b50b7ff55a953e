"""From fractional buffers to the best whole ones."""
