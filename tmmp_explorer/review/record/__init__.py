"""The entries of a review: how they are stored, and how they are laid over data."""
