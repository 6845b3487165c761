"""A farm's status log: its stoppages, availability and failure rates, and the years ahead."""
