"""One patient: their ranges, other views of the same answer, and what would change it."""
