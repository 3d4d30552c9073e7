"""What visitors share, what each has chosen, and the work that they set going."""
