"""The pages. Each also works alone, and shows only what public functions give."""
