"""What a model is. Importing the presets registers every built-in component."""

from tmmp_explorer.model import counts, presets

__all__ = ["counts", "presets"]
