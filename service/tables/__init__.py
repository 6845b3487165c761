"""Files as operators save them, read into typed columns."""
