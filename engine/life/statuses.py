"""The status and the failure mode of an observation, read as people type them."""

import re
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.base.arrays import Ints
from engine.base.errors import AnalysisError

STATUSES = ("failed", "right_censored", "left_censored", "interval_censored")
FAILED, RIGHT, LEFT, INTERVAL = range(4)
MAX_MODES = 20
_BLANK, _ONE, _ZERO = range(4, 7)
_SPELLINGS = {
    FAILED: (
        "failed f fail fails failure failures event e exact dead death died broken fractured defective faulty "
        "uncensored observed"
    ),
    RIGHT: (
        "rightcensored right rc s susp suspended suspension suspensions c cens censored censor survived survivor "
        "surviving alive running working operating inservice ok intact unfailed notfailed nofailure runout pass passed "
        "censoredright survival active operational functioning stillrunning stillworking stillinservice healthy"
    ),
    LEFT: "leftcensored censoredleft left lc l",
    INTERVAL: "intervalcensored censoredinterval interval ic i",
    _ONE: "true yes y",
    _ZERO: "false no n",
}
_WORDS = {word: code for code, words in _SPELLINGS.items() for word in words.split()}
_EXACT: dict[object, int] = {None: _BLANK} | {name: code for code, name in enumerate(STATUSES)}
_SURPYVAL = {-1.0: LEFT, 2.0: INTERVAL}
_BY_FLAG = "name the field 'failed' if 1 is a failure, or 'censored' for SurPyval's flags 0, 1, -1 and 2"


def _is_blank(cell: object) -> bool:
    return cell is None or cell != cell or (isinstance(cell, str) and not cell.strip())


def _code(cell: Any, field: str) -> int:
    if _is_blank(cell):
        return _BLANK
    if isinstance(cell, str):
        word = _WORDS.get(re.sub(r"[\s_.,()-]", "", cell[:100].casefold()))
        if word is not None and (field == "status" or word > _BLANK):
            return word
        with suppress(ValueError):
            cell = float(cell)
    if cell in (0, 1):
        return _ONE if cell else _ZERO
    if field == "censored" and cell in _SURPYVAL:
        return _SURPYVAL[cell]
    if field != "status":
        raise AnalysisError(f"{cell!r:.40} is no flag. Give 1 or 0, or true or false; words belong in 'status'.")
    # The nearest spelling is no guide to the meaning, so none is suggested.
    advice = f"Give one of {', '.join(STATUSES)}." if isinstance(cell, str) else f"Give words, or {_BY_FLAG}."
    raise AnalysisError(f"{cell!r:.40} is no status. {advice}")


def _cells(given: Any, size: int) -> Sequence[Any]:
    cells = given.tolist() if isinstance(given, np.ndarray) else given
    if not isinstance(cells, list | tuple) or len(cells) != size:
        raise AnalysisError("Give one for each time.")
    return cells


def _coded(cells: Sequence[Any], code_of: Callable[[Any], int]) -> Ints:
    """Code a column, reading each distinct cell once. An error points at the first cell that cannot be read."""
    try:
        distinct = dict.fromkeys(cells)
    except TypeError:
        row = next(k for k, cell in enumerate(cells) if not isinstance(cell, Hashable))
        raise AnalysisError("Give a word or a number.", row) from None
    for cell in distinct:
        try:
            distinct[cell] = code_of(cell)
        except AnalysisError as error:
            raise error.under(cells.index(cell)) from None
    return np.fromiter(map(distinct.__getitem__, cells), np.int64, len(cells))


def read_statuses(given: Any, size: int, field: str, by_rows: bool) -> tuple[Ints, str | None]:
    """Read the field `status`, `failed` or `censored`. The text says what had to be assumed, if anything."""
    cells = _cells(given, size)
    codes: NDArray[np.integer[Any]] | None = None
    if field == "status":
        with suppress(KeyError, TypeError):  # the usual spellings take half the time
            codes = np.frombuffer(bytes(map(_EXACT.__getitem__, cells)), np.uint8)
    if codes is None:
        codes = _coded(cells, lambda cell: _code(cell, field))
    if codes.max() < _BLANK:
        return codes.astype(np.int64), None
    seen, assumed = np.bincount(codes, minlength=_ZERO + 1), None
    flags = seen[_ONE] + seen[_ZERO]
    if seen[_BLANK] and (flags or field != "status") and not (by_rows and field == "censored"):
        raise AnalysisError("The flag is missing.", int((codes == _BLANK).argmax()))
    if flags and field == "status":
        assumed = (
            f"The status 1 or true was read as failed ({seen[_ONE]} rows), and 0 or false as still working "
            f"({seen[_ZERO]} rows). SurPyval's flags mean the opposite. To say which you mean, {_BY_FLAG}."
        )
    elif seen[_BLANK] and seen[FAILED] and (not by_rows or seen[_BLANK] > cells.count(None)):
        assumed = f"{seen[_BLANK]} rows without a status were read as failed; mark them if they are suspensions."
    one, zero = (RIGHT, FAILED) if field == "censored" else (FAILED, RIGHT)
    return np.array([FAILED, RIGHT, LEFT, INTERVAL, FAILED, one, zero])[codes], assumed


def read_modes(given: Any, failed: Any) -> tuple[Ints, tuple[str, ...]]:
    """Read the field `mode`: each row's index among the modes of the `failed` rows, or -1, and the modes' names.

    Names that differ only in case or in blanks around them are one mode.
    """
    names: dict[str, tuple[int, str]] = {}

    def index(cell: Any) -> int:
        if _is_blank(cell):
            return -1
        if isinstance(cell, bool) or not isinstance(cell, str | int | float) or len(str(cell)) > 100:
            raise AnalysisError("A mode is a name of up to 100 characters, or a number.")
        name = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
        return names.setdefault(name.casefold(), (len(names), name))[0]

    codes = _coded(_cells(given, failed.size), index)
    if (unnamed := failed & (codes < 0)).any():
        raise AnalysisError("Each failure needs a mode; give the unexplained ones their own.", int(unnamed.argmax()))
    used, labels = np.unique(codes[failed]), [name for _, name in names.values()]
    if used.size > MAX_MODES:
        raise AnalysisError(f"Give at most {MAX_MODES} modes; join the rare ones.")
    renumbered = np.full(len(labels) + 1, -1)
    renumbered[used] = np.arange(used.size)
    return renumbered[codes], tuple(labels[code] for code in used)
