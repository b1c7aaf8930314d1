"""The lift that drivers, seasons and holidays give to sales, as a factor on a baseline.

The lift is 1 in an average season, at the product's usual price and usual share of promotions.
Drivers' coefficients have a prior learnt across products (`pooling`), which each product's own
sales refine (`regression`). Seasons follow the date, and are learnt from all products' changes
(`learn_seasons`), so no product has to live a whole year. A part's reported gain is the share of
the absolute log error that it saved on held-out products and years (`validation`).
"""
