"""Who may do what: keys, the sessions that browsers get for them, and the rate of requests."""
