"""Matching the names of columns and turbines despite case and spaces."""

import unicodedata
from collections.abc import Sequence

from engine.base.errors import AnalysisError


def fold(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def find(name: str, names: Sequence[str]) -> int | None:
    """Finds the index of `name`. An exact match wins, so that `P` and `p` can both be columns."""
    matches = [index for index, other in enumerate(names) if other == name]
    if not matches:
        folded = fold(name)
        matches = [index for index, other in enumerate(names) if fold(other) == folded]
    if len(matches) > 1:
        places = " and ".join(f"{names[index]!r:.60} (number {index + 1})" for index in matches[:4])
        raise AnalysisError(f"{name!r:.60} matches {places}. Use the exact name, or rename one.", code="ambiguous_name")
    return matches[0] if matches else None


def spelt(name: str, names: Sequence[str]) -> str:
    """Gives `name` as it stands among `names`, if one and only one of them matches it."""
    matches = [] if name in names else [other for other in names if fold(other) == fold(name)]
    return matches[0] if len(matches) == 1 else name
