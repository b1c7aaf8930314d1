"""From a grid of cells to the table within it."""
