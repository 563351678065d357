"""`fangyi fit`."""
