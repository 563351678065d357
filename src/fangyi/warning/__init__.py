"""Is anything unusual? `alerts`, `lead-lag` and `peaks`."""
