"""Names as segments of a URL's path."""

import re
from urllib.parse import quote

_PADDED_DOTS = re.compile(r"(?<=/)(\.\.?) (?=/|$)")


def segment(name: str) -> str:
    """Writes a name as one segment of a path.

    Browsers and proxies resolve `.` and `..` however these are escaped, so they get a blank, with which no name ends.
    """
    return quote(f"{name} " if name in (".", "..") else name, safe="")


def with_plain_dots(path: str) -> str:
    """Takes the blanks of `segment` out of a decoded path."""
    return _PADDED_DOTS.sub(r"\1", path) if ". " in path else path
