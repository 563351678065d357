"""From rows to series on a calendar."""
