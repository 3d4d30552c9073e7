"""Bytes in, a table of cells out, whatever the format."""
