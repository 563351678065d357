"""The web app: forms in, one workflow call in a worker process, a `Result` out."""
