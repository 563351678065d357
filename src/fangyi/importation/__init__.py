"""A source country's epidemic, and the risk from it, as its travellers show them."""
