"""Estimators of R, and of cases not yet reported."""
