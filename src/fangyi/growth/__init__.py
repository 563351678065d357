"""Is it growing? `counts`, `rt` and `nowcast`."""
