"""What the subcommands of `windrel` do."""


class CommandError(Exception):
    """A command cannot go on; the message says why."""
