"""A worker process of the local runner, with its settings in the environment."""

import time

from service.runtime.startup import end_with_input, lean_models, quick_imports

with quick_imports():
    if __name__ == "__main__":
        lean_models()
    from service.jobs import machine
    from service.jobs.execution import Executor, yield_to_requests
    from service.runtime import logs
    from service.settings import Settings
    from service.storage.database import UNAVAILABLE, connect

_POLL_S = 0.02
_IDLE_S = 30


def main(settings: Settings) -> None:
    logs.configure(settings.log_level)
    yield_to_requests(settings)
    database = connect(settings.store_url)
    executor, last_work = Executor(database, settings), time.monotonic()
    end_with_input()
    while time.monotonic() - last_work < _IDLE_S:
        try:
            with database.read() as connection:
                waiting = machine.next_task(connection) is not None
            if waiting and executor.run(None):
                last_work = time.monotonic()
            else:
                time.sleep(_POLL_S if time.monotonic() - last_work < 2 else 5 * _POLL_S)
        except UNAVAILABLE:  # the service reports it
            time.sleep(1)


if __name__ == "__main__":
    main(Settings())
