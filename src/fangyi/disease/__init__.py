"""What kind of disease is it, and do vaccines work? `fit`, `progression`, `effectiveness` and `endemic`."""
