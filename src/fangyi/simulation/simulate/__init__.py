"""`fangyi simulate`."""
