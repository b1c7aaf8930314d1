"""Learn from backtests of earlier products, check it on held-out ones, and apply it.

The networks see a series without the lift of its drivers and seasons: its age, levels, trends,
noise, zeros and volume, and what its attributes and predecessors suggest. For each step they also
see the lift, the stated end and the successors. They learn as many steps as the history shows,
whatever horizon is asked for.

Examples are origins in the earlier products and in variants of them. The fewer the products, the
more variants, dropout and noise. Each of the eight networks leaves out an eighth of the products.
Their held-out forecasts then settle how far volume is trusted, a shift of the median, the
intervals' widths, the upper tail, and which slow movers go to `counts`.

A path stops for good at a random step. Until then a Gaussian copula joins its periods.
"""
