"""`fangyi compare`."""
