"""What commands share: progress bars, and options written as NAME=VALUE."""

from collections.abc import Sequence

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from service.commands import CommandError


def progress_bar() -> Progress:
    """Makes a progress bar on standard error, which shows only in a terminal and leaves no trace."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeRemainingColumn())
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False)


def option_pairs(options: Sequence[str]) -> list[tuple[str, str]]:
    if malformed := [option for option in options if "=" not in option]:
        raise CommandError(f"Write an option as NAME=VALUE, not {malformed[0]!r}.")
    return [(name, value) for name, _, value in (option.partition("=") for option in options)]
