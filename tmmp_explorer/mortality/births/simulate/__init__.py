"""Invented surveys and censuses, with the truth behind them."""
