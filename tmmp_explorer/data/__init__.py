"""Files and frames in, checked observations out."""

from tmmp_explorer.data.observations import Observations, quote_cell

__all__ = ["Observations", "quote_cell"]
