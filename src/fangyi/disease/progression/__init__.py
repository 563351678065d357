"""`fangyi progression`."""
