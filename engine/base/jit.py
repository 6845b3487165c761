"""Just-in-time compilation of hot loops by numba, cached on disk."""

import hashlib
import threading
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from engine.base.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_ENGINE = Path(__file__).parent.parent


@cache
def _sources_digest(package: str) -> str:
    """A hash of the package's files that mention kernels, and so of the constants that these are compiled with.

    A kernel may call those of its own package, subfolders included, and those of `probability`. Those of
    `monitoring` also count cycles with those of `fatigue`.
    """
    packages = ("probability", package, *["fatigue"] * (package == "monitoring"))
    sources = (path.read_bytes() for name in packages for path in sorted((_ENGINE / name).rglob("*.py")))
    with_kernels = b"".join(source for source in sources if b"kernel" in source)
    compiler_options = Path(__file__).read_bytes()
    return hashlib.sha256(compiler_options + with_kernels).hexdigest()


def engine_digest() -> str:
    """Hash the sources of all kernels."""
    return _sources_digest(".")


def _compiled(function: F, **options: bool) -> F:
    """Compile `function` by numba, cached under a digest of the sources it may call, so that it outlives no upgrade."""
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = KernelCache(function, _sources_digest(function.__module__.split(".")[1]))
    dispatcher.compile = partial(dispatcher._cache.in_turn, dispatcher.compile)
    return cast(F, dispatcher)


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, release the GIL, and let 1/0 be infinite."""
    return _compiled(function)


def borrowing_kernel(function: F) -> F:
    """Compile a kernel that makes no array but is handed many, without the reference counts that would dominate it."""
    return _compiled(function, _nrt=False, forceinline=True)


class _NotCached(BaseException):
    pass


class _Refusal(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._thread = threading.current_thread()

    def on_start(self, started: Any) -> None:
        if threading.current_thread() is self._thread:
            raise _NotCached

    def on_end(self, ended: Any) -> None:
        pass


def runs_from_cache(function: Callable[[], object]) -> bool:
    """Run `function` and return True, or give up and return False at the first kernel that must be compiled."""
    try:
        with event.install_listener("numba:compile", _Refusal()):
            function()
    except _NotCached:
        return False
    return True
