"""What stands below the header: which rows count, and the value of each cell."""
