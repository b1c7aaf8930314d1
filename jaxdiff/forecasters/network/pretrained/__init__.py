"""The networks that ship in the package, and how they are made."""
