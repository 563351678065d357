"""Which column is what, and which rows are data."""
