"""Where x stands at the reference time, and how it moves: trends and transitions."""
