"""Times as they are typed, to integers, dates or periods."""
