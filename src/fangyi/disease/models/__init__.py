"""Bayesian models. Only the `*_model` modules import JAX."""
