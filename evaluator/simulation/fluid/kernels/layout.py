"""Where the kernel keeps each quantity.

Row i of an array is station i and the buffer after it. Each loop adds a row for its way back, which has
a buffer and no machines. All amounts are in finished parts.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluator.simulation.engine import Floats

Indices = NDArray[np.uint64]
Index: Any = np.uint64
"""Unsigned, which spares numba its test for negative indices."""

CUT_LENGTHS = (0.5, 1.5, 5.0)
"""A real stop enters the control variates cut off at these multiples of a typical one (see controls.py)."""
CUTS = len(CUT_LENGTHS)

# `line[i, column]`. The failure rate is that of the kinds of stop whose lives are exponential.
SERVERS, SPEED, FAILURE_RATE, REPAIR_RATE, SIZE, PER_SIZE, PER_SPEED, WIP_WEIGHT = range(8)
# The most that a short conveyor or too few pallets let through, and the HOLDER that it stands for.
LIMIT, LIMIT_HOLDER = range(8, 10)
TIE = 10  # a life with less than this share of the station's age left has ended (see events.py)
# These shape the control variates. The last three have a column for each cut.
PULL, BALANCE, LAG_PULL = range(11, 14)
PER_CUT, CUT_RATE, CUT_GROWTH = range(14, 14 + 3 * CUTS, CUTS)
COLUMNS = CUT_GROWTH + CUTS

# `state[i, field, lane]`. A buffer's fill runs from 0 to 1; at size 0 it records the end last touched.
UP, FILL, NEXT_EVENT, NEXT_CHANCE, COUNTER = range(5)
# In a row, 1 if the station is held from after. Otherwise 1 + the buffer that starves it, minus that for
# one that blocks it, or 0.
HOLDER = 5
# Worked out afresh in each step.
SUPPLY, RATE, NET, UNTIL, AGEING, PACE = range(6, 12)
# Fixed at the last checkpoint of the control variates.
MARK, FILL_BEFORE, FILL_AFTER, ODDS, SOFT_WEIGHT, SHARP_WEIGHT, LAG = range(12, 19)
SINCE = 19  # on a long row, the time up to which this row has been worked out
# For real stops: the station's age, the age at which a life next ends, the sum of the times at which its
# repairs end, and for each cut the stops since the last checkpoint.
AGE, WORN_AT, REPAIR_ENDS, CUT_SUM = range(20, 24)
# Integrals over the current batch, handed out at its end. STARVING is what the buffer's target loses by it.
TOTALS = CUT_SUM + CUTS
OUTPUT, CONTENT, UP_TIME, STARVING, EMPTY, FULL, AGED = range(TOTALS, TOTALS + 7)
# So are the control variates, each of which has mean zero.
FILL_CHANGE, UP_CHANGE, BY_DOWN = range(TOTALS + 7, TOTALS + 10)
POTENTIAL_CHANGE = TOTALS + 10  # of the whole line: the soft one in row 0, the sharp one in row 1
# A surprise is booked under each of these weights. Real stops have a surprise for each cut.
SURPRISES = TOTALS + 11
PLAIN, BY_FILL_BEFORE, BY_FILL_AFTER, BY_SOFT, BY_SHARP = range(5)
WEIGHTS = 5
MEMORYLESS_FIELDS = SURPRISES + WEIGHTS
SHORT_LIVES = SURPRISES + CUTS * WEIGHTS
EXCESS_DOWNTIME = SHORT_LIVES + 1
POTENTIAL_SURPRISE = EXCESS_DOWNTIME + 1
FIELDS = POTENTIAL_SURPRISE + 1

# One more row of `state` holds the event that each lane takes next, and the sums of the last softmax.
WHOSE, NOW, WORD, REPAIR_DRAW, CHANCE_DRAW, STRIKE_DRAW, BEST_ODDS, SOFT_TOTAL, SHARP_TOTAL = range(9)

OPERATING, PROPORTIONAL, TIME = range(3)

# `links[i, end]`: the stations that a buffer joins. The last station's row joins it to itself.
SOURCE, TARGET = range(2)

# `Stops.starts[i, column]`: where a station's entries begin. Its kinds with exponential lives come first.
FIRST_KIND, FIRST_WEARING, FIRST_MACHINE, FIRST_LIFE = range(4)
# `Stops.kinds[kind, column]`. A chance that strikes is of the first kind whose CHANCES exceed a uniform draw.
MTBF, MTTR, LIFE_LAW, REPAIR_LAW, CHANCES, CUT_MEAN = range(6)
KIND_COLUMNS = CUT_MEAN + CUTS


class Stops(NamedTuple):
    """Real stops, machine by machine. A kind whose life is not exponential is said to wear."""

    starts: Indices
    kinds: Floats
    laws: Floats
    repair_ends: Floats
    """By lane and machine. Infinite while it is up."""
    lives: Floats
    """By lane, and by machine and wearing kind: the station's age at which it ends, or while the machine
    is down, what is left of it."""
    counters: Indices
    """Of each life's own random numbers."""

    def of_lane(self, lane: int) -> "Stops":
        """Views, which keep the axis of lanes."""
        own = slice(lane, lane + 1)
        return self._replace(
            repair_ends=self.repair_ends[own], lives=self.lives[own], counters=self.counters[own]
        )
