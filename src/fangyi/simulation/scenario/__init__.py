"""`fangyi scenario`."""
