"""Lossless encodings of arrays. The first byte names the encoding; a stored one never changes meaning."""

import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Floats, Ints

_PLAIN, _DEFLATED, _SHUFFLED = b"\0", b"\1", b"\2"
_SAMPLE = 1024


def _shuffled(words: NDArray[Any]) -> bytes:
    return words.view(np.uint8).reshape(-1, 8).T.tobytes()


def pack(array: NDArray[Any], *, compress: bool = True) -> bytes:
    """Compresses an array of 8-byte numbers. Grouping like bytes suits smooth data, but spoils rounded decimals."""
    words = np.ascontiguousarray(array, dtype=array.dtype.newbyteorder("<"))
    if not compress:
        return _PLAIN + words.tobytes()
    head = words[:_SAMPLE]
    deflated, shuffled = zlib.compress(head.tobytes(), 1), zlib.compress(_shuffled(head), 1)
    if len(deflated) <= len(shuffled):
        return _DEFLATED + (deflated if words.size <= _SAMPLE else zlib.compress(words.tobytes(), 1))
    return _SHUFFLED + (shuffled if words.size <= _SAMPLE else zlib.compress(_shuffled(words), 1))


def unpack(data: bytes, dtype: str) -> NDArray[Any]:
    encoding, body = data[:1], data[1:]
    raw = np.frombuffer(body if encoding == _PLAIN else zlib.decompress(body), dtype=np.uint8)
    return (raw.reshape(8, -1).T if encoding == _SHUFFLED else raw).copy().reshape(-1).view(dtype)


def pack_samples(times_us: Ints, values: Floats, *, compress: bool) -> bytes:
    """Packs samples as the length of the packed time steps in four bytes, then those steps, then the values."""
    steps = times_us.copy()
    steps[1:] -= times_us[:-1]
    packed = pack(steps, compress=compress)
    return len(packed).to_bytes(4, "little") + packed + pack(values, compress=compress)


def unpack_samples(data: bytes) -> tuple[Ints, Floats]:
    end = 4 + int.from_bytes(data[:4], "little")
    return unpack(data[4:end], "<i8").cumsum(), unpack(data[end:], "<f8")
