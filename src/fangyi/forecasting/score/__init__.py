"""`fangyi score`."""
