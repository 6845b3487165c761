"""The checks that every time series in a request shares."""

from engine.base.arrays import Floats, Ints
from engine.base.errors import AnalysisError


def require_one_axis(time: Ints | None, *regular: object, optional: bool = False) -> None:
    """Check that a series has either `time`, or all of `regular`: its `start` and `step_s`, or its `step_s` alone.

    If the axis is `optional`, it may have neither, or only some of `regular`.
    """
    given = [value is not None for value in regular]
    if any(given) if time is not None else not (optional or all(given)):
        other = ", or 'start' and 'step_s'" if len(regular) > 1 else " or 'step_s'"
        raise AnalysisError(f"Give either 'time'{other}.", "time")


def require_rising(time: Ints, *, repeats: bool) -> None:
    """Check that the times are in order, and distinct unless `repeats` are allowed."""
    if (back := time[1:] < time[:-1] if repeats else time[1:] <= time[:-1]).any():
        fault = "go backwards here; sort the series first" if repeats else "must rise, with none repeated"
        raise AnalysisError(f"The times {fault}.", "time", int(back.argmax()) + 1)


def require_rows(values: Floats, rows: int, *path: str) -> None:
    """Check that the field at `path` has a value for each of the series' times."""
    if values.size != rows:
        raise AnalysisError(f"There are {values.size} values for {rows} times.", *path)
