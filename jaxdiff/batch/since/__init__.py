"""What has moved since an earlier result.

`earlier` opens that result. `statuses` compares fits and peaks, and `forecasts` compares forecasts.
"""
