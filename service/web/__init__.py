"""The pages. They call what the API calls, and only lay out the answers."""
