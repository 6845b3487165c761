"""Fairness between the writers of a SQLite file, which by itself lets a busy writer shut the others out."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

if sys.platform != "win32":
    import fcntl

_POLL_S = 0.001
_MOST_S = 2.0


class Turnstile:
    """A writer stands in it while it waits for the store. One that has just committed must then queue behind it.

    Between processes it is a lock on the store's folder. It only orders writers, and guards no data. So where that lock
    cannot be had, or a process has frozen in it, the writer goes on without.
    """

    def __init__(self, folder: Path) -> None:
        self._folder, self._threads = folder, threading.Lock()

    @contextmanager
    def passing(self) -> Iterator[None]:
        with self._threads, ExitStack() as stack:
            if sys.platform != "win32":
                with suppress(OSError):
                    stack.callback(os.close, folder := os.open(self._folder, os.O_RDONLY))
                    deadline = time.monotonic() + _MOST_S
                    while time.monotonic() < deadline:
                        with suppress(BlockingIOError):
                            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
                            break
                        time.sleep(_POLL_S)
            yield
