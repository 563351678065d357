"""`fangyi peaks`."""
