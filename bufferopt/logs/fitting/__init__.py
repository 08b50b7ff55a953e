"""From the stops of a station to a few kinds that a person can read and edit."""
