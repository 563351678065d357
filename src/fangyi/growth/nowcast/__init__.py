"""`fangyi nowcast`."""
