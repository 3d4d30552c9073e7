"""How observations arise from the truth."""
