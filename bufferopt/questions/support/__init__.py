"""What the questions are made of."""
