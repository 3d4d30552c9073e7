"""Estimates that need no fit: Brass, direct and cohort, and their pooling."""
