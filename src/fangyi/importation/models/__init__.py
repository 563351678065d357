"""A source's epidemic, from its travellers."""
