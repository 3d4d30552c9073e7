"""Counts of deaths, read and checked."""
