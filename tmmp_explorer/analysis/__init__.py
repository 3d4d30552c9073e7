"""Questions put to fits, and to models before they are fitted."""
