"""Starting a process quickly."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quick_imports() -> Iterator[None]:
    """Pauses garbage collection for imports, which leave none; looking for it would take a fifth of a short run."""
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
