"""The HTTP server, which puts the API and the pages together."""
