"""Pictures of the tables that answer a question about a fit."""
