"""Notes and refusals, their words, settings, the registry of commands, and workers."""
