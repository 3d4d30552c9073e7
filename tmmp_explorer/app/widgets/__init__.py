"""What pages are made of: elements, controls, tables, charts and the map. None holds state."""
