"""The log density of each population, compiled from the components' NumPy twins."""
