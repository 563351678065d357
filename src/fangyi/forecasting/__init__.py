"""Where is it going? `forecast`, `backtest` and `score`."""
