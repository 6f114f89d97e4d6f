"""A placement as a `Plan`: its backtest, its summary, its sentences and its files."""
