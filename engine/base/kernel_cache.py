"""The cache of compiled kernels on disk, which can save time but can never stop a program.

It takes the place of numba's own cache, in the same folders. That one fails on a damaged file, and will not read from
a folder that it cannot write to. It also numbers its files through a shared index, so two processes that compile at
once can file one signature's code under another's. Here each signature has one file, which is named after all that the
code depends on, carries a checksum, and appears whole or not at all. So no process needs a lock. One is
taken all the same where it can be had, so that a process waits for a kernel that another is already compiling.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_POLL_S, _PATIENCE_S = 0.05, 120
_this_thread = threading.local()


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


@cache
def _folders(sources: Path) -> list[Path]:
    """List where the kernels of a folder of sources are looked for: each place up to the first that can be written."""
    own_name = f"{sources.name}_{hashlib.sha256(bytes(sources)).hexdigest()[:20]}"
    places = [sources / "__pycache__", Path(AppDirs(appname="numba", appauthor=False).user_cache_dir, own_name)]
    if numba.config.CACHE_DIR:
        places.insert(0, Path(numba.config.CACHE_DIR, own_name))
    return next((places[:count] for count, place in enumerate(places, 1) if _is_writable(place)), places)


def can_save_kernels() -> bool:
    """Tell whether kernels that are compiled now will be there for other processes."""
    return _is_writable(_folders(Path(__file__).parent)[-1])


@cache
def _warn_once(reason: str | None) -> None:
    warnings.warn(
        f"Compiled kernels cannot be saved ({reason}), so each start compiles them again. "
        "Set NUMBA_CACHE_DIR to a folder that can be written.",
        stacklevel=1,
    )


def _makers(codegen: Any) -> tuple[object, ...]:
    """Name what machine code depends on besides its source: the compiler, the interpreter and the processor."""
    return numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple()


def _write_whole(file: Path, content: bytes) -> None:
    draft = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        os.replace(draft, file)
    finally:
        with suppress(OSError):
            draft.unlink()


def _mark(name: str, sources_digest: str) -> list[Path]:
    makers = _makers(cpu_target.target_context.codegen())
    key = hashlib.sha256(repr((sources_digest, makers)).encode()).hexdigest()[:24]
    return [folder / f"{name}-{key}.saved" for folder in _folders(Path(__file__).parent)]


def mark_saved(name: str, sources_digest: str) -> None:
    """Note that a named set of kernels is in the cache, so that no process has to load them to find out."""
    with suppress(OSError):
        _mark(name, sources_digest)[-1].touch()


def is_marked_saved(name: str, sources_digest: str) -> bool:
    return any(map(os.path.exists, _mark(name, sources_digest)))


def cache_misses() -> int:
    """Count the kernels that this thread has not found in the cache."""
    return getattr(_this_thread, "misses", 0)


@contextmanager
def _turn(lock: Path) -> Iterator[None]:
    """Wait for the process that holds `lock`, but neither for ever nor where there are no locks."""
    with ExitStack() as held:
        with suppress(ImportError, OSError):
            import fcntl

            file = held.enter_context(lock.open("ab"))
            for _ in range(round(_PATIENCE_S / _POLL_S)):
                with suppress(BlockingIOError):
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    held.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a fork would keep it beyond the closing
                    break
                threading.Event().wait(_POLL_S)
        try:
            yield
        finally:
            with suppress(OSError):
                lock.unlink()


class KernelCache(NullCache):  # type: ignore[misc]
    """The cached signatures of one kernel. A file that is missing or damaged is compiled and written anew."""

    def __init__(self, function: Callable[..., Any], sources_digest: str) -> None:
        """`sources_digest` must change whenever the kernel, or anything that it is compiled with, does."""
        self._source = Path(inspect.getfile(function)).absolute()
        self._name = function.__name__
        self._identity = (function.__module__, function.__qualname__, function.__code__.co_firstlineno, sources_digest)

    def _files(self, signature: Any, codegen: Any) -> list[Path]:
        key = hashlib.sha256(repr((self._identity, str(signature), _makers(codegen))).encode()).hexdigest()[:24]
        return [folder / f"{self._source.stem}.{self._name}-{key}.nbc" for folder in _folders(self._source.parent)]

    def in_turn(self, load_or_compile: Callable[[Any], Any], signature: Any) -> Any:
        """Load or compile a signature, after any other process that is compiling it now."""
        with global_compiler_lock:  # first, as this process's threads would otherwise wait for each other in a ring
            files = self._files(signature, cpu_target.target_context.codegen())
            if any(map(os.path.exists, files)):
                return load_or_compile(signature)
            with _turn(files[-1].with_suffix(".lock.tmp")):
                return load_or_compile(signature)

    def load_overload(self, signature: Any, target_context: Any) -> Any:
        """Give the compiled kernel for a signature, or None if it must be compiled."""
        target_context.refresh()
        for file in self._files(signature, target_context.codegen()):
            with suppress(Exception):  # whatever is wrong with the file, compiling mends it
                content = file.read_bytes()
                checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
                if hashlib.sha256(pickled).digest() == checksum:
                    saved_signature, parts = pickle.loads(pickled)
                    if saved_signature == signature:
                        return CompileResult._rebuild(target_context, *parts)
        _this_thread.misses = cache_misses() + 1
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Save a compiled kernel, if there is a place for it."""
        if compiled.library.has_dynamic_globals:  # its code holds addresses of this process
            return
        pickled = dumps((signature, compiled._reduce()))
        try:
            _write_whole(self._files(signature, compiled.codegen)[-1], hashlib.sha256(pickled).digest() + pickled)
        except OSError as error:
            _warn_once(error.strerror)
