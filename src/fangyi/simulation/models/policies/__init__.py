"""One file to a policy: its settings, and what it does in a run."""
