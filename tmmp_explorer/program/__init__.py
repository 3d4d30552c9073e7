"""A design in, Stan source and Stan data out."""
