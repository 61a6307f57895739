"""Getting somewhere: legs, routes, giving way, and the way home."""
