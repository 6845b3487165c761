"""Starting a process quickly, and ending a child with its parent."""

import gc
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from service.runtime.field_docstrings import read_docstrings_quickly


@contextmanager
def quick_imports() -> Iterator[None]:
    """Pauses garbage collection for imports, which leave none; looking for it would take a fifth of a short run.

    The models that are imported have their docstrings read the quick way.
    """
    read_docstrings_quickly()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def lean_models() -> None:
    """Makes models cheap to import, for a process that runs few analyses and serves no OpenAPI document.

    Call it before importing the engine.
    """
    from engine.base.model import Model

    Model.model_config.update({"use_attribute_docstrings": False, "defer_build": True})


def end_with_input() -> None:
    """Ends this process when its standard input closes, as a pipe from the parent does however the parent ends."""

    def watch() -> None:
        while os.read(0, 1):
            pass
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()
