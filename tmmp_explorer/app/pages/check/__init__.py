"""Whether the surveys, the sampler and the model can be trusted."""
