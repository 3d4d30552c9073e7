"""Reading the results: one country, a few, and the world."""
