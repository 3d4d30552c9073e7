"""Doubts about a fit's answer, as against its sampler: what they are, and how each is found."""

from tmmp_explorer.fits.cautions.caution import ALWAYS, Caution, Cautions

__all__ = ["ALWAYS", "Caution", "Cautions"]
