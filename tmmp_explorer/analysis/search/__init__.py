"""Looking for a model that predicts better, and combining the best."""
