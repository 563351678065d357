"""The agent model: a population, a disease, and the policies that answer it."""
