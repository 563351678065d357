"""From bytes to a table to `Dataset`."""
