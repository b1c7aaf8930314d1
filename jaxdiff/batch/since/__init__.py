"""What has moved since an earlier result.

`earlier` opens that result. `statuses` compares fits and peaks. `forecasts` compares forecasts,
and with `latest` the sales that have come since.
"""
