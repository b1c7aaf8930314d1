"""The verb `peak`."""
