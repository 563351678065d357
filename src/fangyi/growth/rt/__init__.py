"""`fangyi rt`."""
