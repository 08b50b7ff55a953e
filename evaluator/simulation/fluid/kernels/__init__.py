"""The compiled code: two event loops, the steps that they share, and the layout of their arrays."""
