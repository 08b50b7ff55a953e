"""From the tables of a log to its spells."""
