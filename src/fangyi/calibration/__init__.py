"""Fit a simulator to observed counts. It sees only curves, and knows no simulator."""
