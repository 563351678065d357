"""`fangyi alerts`."""
