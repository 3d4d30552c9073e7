"""The joint model of full and summary histories, laid over the data for Stan."""
