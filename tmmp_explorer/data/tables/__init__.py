"""What the cells of a table mean: roles, dates, places and measures."""
