"""The Model page: its cards, the forms behind them, and the posterior that follows each click."""
