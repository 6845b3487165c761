"""All of windrel's mathematics: no I/O, no clock, no HTTP, no SQL."""
