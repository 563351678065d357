"""`fangyi forecast`."""
