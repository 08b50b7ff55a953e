"""Designs that make their target despite doubtful data, or in most shifts. See docs/risk.md."""
