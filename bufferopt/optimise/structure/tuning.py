"""The constants that steer the search over structures. They change its effort, never what it reports."""

import numpy as np

SHORT_LINE = 8
"""Stations. Up to here every single change is tried, whatever the rough models say."""
GUESS_ERROR = 0.6
"""How far a rough model may be off, as a share of the places that it moves."""
LEAST_SHARE_OF_GUESS = 0.4
"""The best buffers are not known to have cost less than this share of the first guess's."""
CLOSE = 0.02
"""Of the cost. That is about the noise of exploring, so a rival this close is measured more finely."""
PALLET_STRIDE, PALLET_RESOLUTION = 1.4, 0.05
"""The factor by which a count moves until the best is bracketed, and the share within which it is found."""
LISTED_SITES = 9
"""Up to this many, the rough model looks at every subset of buffers."""
FIRST_SUBSETS = 12
"""So many of the most promising subsets are simulated before a target is called out of reach."""
FINALISTS = 3
"""Structures within the noise of the best, which get the finest measurement."""
RUNNERS_UP = 5
"""Structures that may still get whole buffers and a check, where rounding could change their order."""


def most_rivals(stations: int) -> int:
    """For one goal of `size`. A long line's are dear, and each matters less."""
    return int(np.interp(stations, [20, 50], [90, 30]))


def most_rivals_in_passing(stations: int) -> int:
    """For a goal that starts from the best structures of goals like it."""
    return max(4, 80 // stations)


def batch_size(stations: int) -> int:
    """Rivals that are tried side by side. It is fixed, so that no answer depends on the number of workers."""
    return max(3, stations // 3)
