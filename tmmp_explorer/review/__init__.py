"""The work of a review: its record, and several fits side by side."""
