"""Invented counts, with the truth behind them."""
