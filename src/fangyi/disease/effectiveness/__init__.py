"""`fangyi effectiveness`."""
