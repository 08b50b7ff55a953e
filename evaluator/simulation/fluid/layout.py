"""Where the kernel keeps each quantity. Row i of an array is station i and the buffer after it."""

# `line[i, column]`. PULL and BALANCE shape the control variates (see controls.py).
SERVERS, SPEED, FAILURE_RATE, REPAIR_RATE, SIZE, PER_SIZE, PER_SPEED, PULL, BALANCE = range(9)
COLUMNS = 9

# `state[i, field, lane]`. A buffer's fill runs from 0 to 1; at size 0 it records the end last touched.
UP, FILL, NEXT_EVENT, NEXT_CHANCE, COUNTER, BY_DEMAND = range(6)
# Worked out afresh in each step.
SUPPLY, RATE, NET, UNTIL, AGEING = range(6, 11)
# Fixed at the last checkpoint of the control variates.
MARK, FILL_THEN, ODDS, SOFT_WEIGHT, SHARP_WEIGHT = range(11, 16)
# Integrals over the current batch, handed out at its end.
TOTALS = 16
OUTPUT, CONTENT, UP_TIME, AGED, STARVED, EMPTY, FULL = range(TOTALS, TOTALS + 7)
# So are the control variates, each of which has mean zero.
CONTROLS = TOTALS + 7
FILL_CHANGE, UP_CHANGE, SURPRISE, BY_DOWN = range(CONTROLS, CONTROLS + 4)
BY_FILL_BEFORE, BY_FILL_AFTER, BY_SOFT, BY_SHARP = range(CONTROLS + 4, CONTROLS + 8)
POTENTIAL_CHANGE = CONTROLS + 8  # of the whole line: the soft one in row 0, the sharp one in row 1
FIELDS = CONTROLS + 9

# One more row of `state` holds the event that each lane takes next, and the sums of the last softmax.
WHOSE, NOW, WORD, REPAIR_DRAW, CHANCE_DRAW, STRIKE_DRAW, BEST_ODDS, SOFT_TOTAL, SHARP_TOTAL = range(9)

OPERATING, PROPORTIONAL, TIME = range(3)
