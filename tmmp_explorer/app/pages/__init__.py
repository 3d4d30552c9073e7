"""The pages. To add one, write a `Page`, and name it in pages/menu.py."""
