"""Pictures of child mortality: by cause, and from birth histories."""
