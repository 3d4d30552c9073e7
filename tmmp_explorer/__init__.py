"""Bayesian temporal models for multiple populations."""
