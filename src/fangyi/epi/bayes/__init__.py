"""The sampler, and the checks of a fit. Only `sampler`, `approximation` and `compiler` import JAX."""
