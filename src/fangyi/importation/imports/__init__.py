"""`fangyi imports`."""
