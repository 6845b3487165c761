"""The catalogue of analyses, and what the service must know to run each."""
