"""Estimating a failure probability by sampling, with an honest error."""
