"""The random part of a path."""
