"""What a fit holds: draws, tables, verdict, file format, and the folder that keeps fits."""
