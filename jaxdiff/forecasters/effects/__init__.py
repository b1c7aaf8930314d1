"""The lift that drivers, seasons and holidays give to sales, as a factor on a baseline."""
