"""The cache of compiled kernels on disk, which can save time but can never stop a program.

It takes the place of numba's own cache, in the same folders. That one fails on a damaged file, and will not read from
a folder that it cannot write to. It also numbers its files through a shared index, so two processes that compile at
once can file one signature's code under another's. Here each signature has one file, which is named after all that the
code depends on, carries a checksum, and appears whole or not at all. So no process needs a lock.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import uuid
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from numba.misc.appdirs import AppDirs

_CHECKSUM_BYTES = hashlib.sha256().digest_size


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


def _write_whole(file: Path, content: bytes) -> None:
    draft = file.with_name(f"{uuid.uuid4().hex}.tmp")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        os.replace(draft, file)
    finally:
        with suppress(OSError):
            draft.unlink()


class KernelCache(NullCache):  # type: ignore[misc]
    """The cached signatures of one kernel. A file that is missing or damaged is compiled and written anew."""

    def __init__(self, function: Callable[..., Any], sources_digest: str) -> None:
        """`sources_digest` must change whenever the kernel, or anything that it is compiled with, does."""
        self._source = Path(inspect.getfile(function)).absolute()
        self._name = function.__name__
        self._identity = (function.__module__, function.__qualname__, function.__code__.co_firstlineno, sources_digest)

    def _files(self, signature: Any, codegen: Any) -> list[Path]:
        makers = (numba.__version__, sys.implementation.cache_tag, codegen.magic_tuple())
        key = hashlib.sha256(repr((self._identity, str(signature), makers)).encode()).hexdigest()[:24]
        return [folder / f"{self._source.stem}.{self._name}-{key}.nbc" for folder in _folders(self._source.parent)]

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
