"""A worker process of the local runner: `python -m service.jobs.local_worker STORE_URL LEASE_S`."""

import logging
import os
import sys
import threading
import time

from service.startup import quick_imports

with quick_imports():
    from service.jobs import machine
    from service.jobs.execution import Executor, yield_to_requests
    from service.storage.database import Database

_POLL_S = 0.02
_IDLE_S = 30


def _die_with_parent() -> None:
    while os.read(0, 1):  # the pipe closes however the parent ends
        pass
    os._exit(0)


def main(store_url: str, lease_s: float) -> None:
    logging.basicConfig(level=logging.WARNING)
    yield_to_requests()
    database = Database(store_url)
    executor, last_work = Executor(database, lease_s), time.monotonic()
    threading.Thread(target=_die_with_parent, daemon=True).start()
    while time.monotonic() - last_work < _IDLE_S:
        with database.read() as connection:
            waiting = machine.next_task(connection) is not None
        if waiting and executor.run(None):
            last_work = time.monotonic()
        else:
            time.sleep(_POLL_S)


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]))
