"""`fangyi counts`."""
