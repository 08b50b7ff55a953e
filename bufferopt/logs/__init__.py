"""From a downtime log to kinds of stop: rows to spells, spells to running time, stops to distributions."""
