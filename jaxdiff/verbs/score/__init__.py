"""The verb `score`, in memory that does not grow with the backtest's rows.

`rows` gives the backtest in batches. `table` reads them once, for its series and its calendar, and
`partitions` again, a few whole series at a time. `losses` scores those, `pooling` combines their
scores, and `metrics` makes the result.
"""
