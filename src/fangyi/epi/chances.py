"""How sure a verdict must be for its words."""

# The chances behind these words in every verdict.
LIKELY, VERY_LIKELY = 0.75, 0.95
