"""Child mortality, whose data and fits are its own."""
