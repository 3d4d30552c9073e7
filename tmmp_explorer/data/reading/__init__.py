"""The steps from a table of cells to observations."""
