"""Deadlines, by which a caller gives up on an analysis that takes longer than it expected."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_overdue: ContextVar[Callable[[], bool] | None] = ContextVar("overdue", default=None)


class _GivenUp(BaseException):
    pass


def check_deadline() -> None:
    """Abandon the analysis if it is overdue.

    Call this at each step of a loop whose length the request's size does not foretell.
    """
    if (overdue := _overdue.get()) and overdue():
        raise _GivenUp


@contextmanager
def abandoned_if(overdue: Callable[[], bool]) -> Iterator[None]:
    """Leave the block, without an error, at the first `check_deadline` at which `overdue` holds."""
    token = _overdue.set(overdue)
    try:
        yield
    except _GivenUp:
        pass
    finally:
        _overdue.reset(token)
