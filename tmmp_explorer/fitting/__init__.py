"""From a model and data to the public `Fit`."""
