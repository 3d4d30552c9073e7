"""The unified and multistage models, laid over the counts for Stan."""
