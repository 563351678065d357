"""Bayesian models, and the one sampler that fits them. Only `sampler` and the `*_model` modules import JAX."""
