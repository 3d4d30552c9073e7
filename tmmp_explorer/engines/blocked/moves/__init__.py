"""The moves, in numba. Each takes a chain from one state to the next, and keeps the posterior."""
