"""`fangyi calibrate`."""
