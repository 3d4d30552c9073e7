"""Recodes, censuses, maps and HIV ratios, read and checked."""
