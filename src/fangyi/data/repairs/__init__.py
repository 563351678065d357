"""What is mended in counts as they were reported."""
