"""Thresholds, leads and peaks."""
