"""Seeded random requests, each with a reference for its answer that uses nothing of the engine."""
