"""A model laid over data: years, groups, cells and guide; and the process in NumPy."""
