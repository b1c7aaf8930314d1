"""Plots and the HTML page, from result tables.

`sources` and `sales` read the tables, and `selection` picks one of several models. `portfolio`
reduces them to a row per product, with `forecasts` and `peaks`, and `outlook` judges each row.
`figures`, `generations` and `scores` describe charts, which `plots` draws with matplotlib. `page`
puts together the `sums`, what needs `attention`, the `table` and the `cards`, and its script draws
their charts at the width of the screen.
"""
