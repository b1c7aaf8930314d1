"""Learn from backtests of earlier products, check it on held-out ones, and apply it."""
