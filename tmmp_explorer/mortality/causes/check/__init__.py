"""A fit against its counts."""
