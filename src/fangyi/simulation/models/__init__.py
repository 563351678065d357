"""The agent model."""
