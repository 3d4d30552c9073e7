"""Figures for print, which Matplotlib draws with no browser. They show on a screen too."""
