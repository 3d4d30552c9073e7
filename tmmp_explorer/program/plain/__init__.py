"""The program as people read it: populations by years, in the words of the model's equations."""

from tmmp_explorer.program.plain.writer import write_plain

__all__ = ["write_plain"]
