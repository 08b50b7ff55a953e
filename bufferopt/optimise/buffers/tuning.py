"""The constants that steer the allocation of buffers. They change its effort, never what it reports."""

ROUGH, FINE, FINEST = 0.013, 0.0055, 0.0015
"""The noise of one measurement as a share of the design's cost: to explore, to refine and to verify."""
NEGLIGIBLE = 2e-6
"""A relative gain in throughput that is not worth any money."""
TRUST_RADIUS = 0.8
"""The longest Newton step in the logarithm of a size. The local model holds to about a factor of two."""
MOST_VERIFICATIONS = 10
"""Each is a chance to pass by luck, and two or three are usual."""
