"""A farm's report, for a terminal and as one HTML file."""
