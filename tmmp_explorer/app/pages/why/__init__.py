"""Pages that question a fit: why a number is what it is, and whether another model does better."""
