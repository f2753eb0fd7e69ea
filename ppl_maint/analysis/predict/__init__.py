"""The `predict` command: each asset's failures and downtime over a horizon, from its present state."""
