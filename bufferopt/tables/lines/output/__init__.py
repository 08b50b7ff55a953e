"""From a line back to a table."""
