"""Referees and measurements for the simulator of single parts."""
