"""The layouts of the United Nations' agencies."""
