"""Plots and the HTML page, from result tables.

`sources` and `sales` read the tables, `selection` picks one of several models, and `portfolio`
reduces them to a row per product. `figures`, `generations` and `scores` describe charts, which
`svg` draws for the page and `plots` draws with matplotlib. `page` puts the page together.
"""
