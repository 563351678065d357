"""`fangyi endemic`."""
