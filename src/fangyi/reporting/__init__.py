"""Reports, made of other questions' analyses."""
