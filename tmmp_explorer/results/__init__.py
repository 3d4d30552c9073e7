"""Fitting, and everything that is read from a fit."""
