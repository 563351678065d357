"""What is happening where travellers come from? `imports`."""
