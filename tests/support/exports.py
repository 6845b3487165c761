"""One made-up series, and the pieces from which its exports are written."""

from datetime import UTC, datetime, timedelta

START = datetime(2024, 5, 17, 22, 30)


def series(count=14, start=START, minutes=10):
    return [start + timedelta(minutes=minutes * row) for row in range(count)]


TIMES = series()


def temperatures(count):
    return [50.25 + (7 * row) % 11 for row in range(count)]


def serial(time):
    return (time - datetime(1899, 12, 30)) / timedelta(days=1)


def epoch(time):
    return int(time.replace(tzinfo=UTC).timestamp())


def written(time, layout):
    """A time in a `strftime` layout, or as a function writes it."""
    return str(layout(time)) if callable(layout) else time.strftime(layout)


def export(header="time", layout="%Y-%m-%d %H:%M", times=TIMES, separator=";"):
    """A table of the times and the column `temp`. Semicolons in `header` and `layout` part further columns."""
    rows = (f"{written(time, layout)};{value}\n" for time, value in zip(times, temperatures(len(times)), strict=True))
    return (f"{header};temp\n" + "".join(rows)).replace(";", separator)
