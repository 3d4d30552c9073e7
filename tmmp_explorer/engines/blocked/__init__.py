"""An exact sampler that needs no gradient, for noisy data under a state-space smoother.

Given the shared parameters the populations are independent, and given the populations each
hierarchy is normal. `density` compiles the first, and `moves` uses both.
"""
