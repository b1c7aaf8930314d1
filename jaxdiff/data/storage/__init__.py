"""Which files a path means, and how the parts of a table are joined. Knows nothing of sales."""
