"""The `backtest` command: fitting to the past, and scoring the prediction against what followed."""
