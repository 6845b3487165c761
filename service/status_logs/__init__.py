"""Status logs and logbooks: reading and storing them, and gathering them for the engine."""
