"""Tables to their outputs, which appear whole or not at all."""
