"""The error of an analysis that cannot give an answer."""

import difflib
from collections.abc import Iterable


class AnalysisError(ValueError):
    """The error raised when a request has no answer. `path` leads to the field at fault, and `code` is stable."""

    def __init__(self, message: str, *path: str | int, code: str = "invalid_request") -> None:
        super().__init__(message)
        self.path = path
        self.code = code

    def under(self, *prefix: str | int) -> "AnalysisError":
        """Return the same error with `prefix` before its path, as an enclosing model sees it."""
        return AnalysisError(str(self), *prefix, *self.path, code=self.code)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or lists the first few."""
    names = list(known)
    folded = {other.casefold(): other for other in names}
    if close := difflib.get_close_matches(name[:100].casefold(), folded, n=1, cutoff=0.5):
        return f"Did you mean '{folded[close[0]]}'?"
    if not names:
        return "None is defined."
    return f"Known: {', '.join(names[:20])}{', ...' if len(names) > 20 else '.'}"
