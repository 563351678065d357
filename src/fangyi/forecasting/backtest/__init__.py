"""`fangyi backtest`."""
