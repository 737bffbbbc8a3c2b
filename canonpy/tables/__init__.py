"""Reading, coercing, aligning and checking input."""
