"""The forms in which requests, results and errors are written."""
