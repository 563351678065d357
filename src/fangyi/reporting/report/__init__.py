"""`fangyi report`."""
