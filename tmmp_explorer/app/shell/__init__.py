"""What surrounds a page: the bar, the menu, the address, and the link to the browser."""
