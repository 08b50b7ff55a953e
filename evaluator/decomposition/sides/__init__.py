"""A station with the line beyond it folded in: its states, and how it learns their rates."""
