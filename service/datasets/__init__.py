"""Uploaded tables, whose columns stand in for arrays in any request."""
