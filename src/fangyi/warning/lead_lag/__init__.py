"""`fangyi lead-lag`."""
