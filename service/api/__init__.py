"""HTTP routes, guards and problem responses."""
