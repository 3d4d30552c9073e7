"""Histories as they were reported, and a fit against them."""
