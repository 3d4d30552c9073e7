"""A model and observations in, Stan source and Stan data out; and the same process in NumPy."""
