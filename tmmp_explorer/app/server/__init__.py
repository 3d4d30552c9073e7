"""Serving the explorer to many visitors."""
