"""Choosing data and a model."""
