"""Which response should we choose? `scenario`, `simulate`, `calibrate` and `compare`."""
