"""The apostrophe that keeps a spreadsheet from running a text as a formula."""

import re

# Text that has such an apostrophe already gets another, so that taking one off always gives the text back.
_FORMULA = re.compile(r"'*(\s*[-=+@\uff0d\uff1d\uff0b\uff20]|[\t\r\n])")


def guarded(text: str) -> str:
    """Puts an apostrophe before a text that begins like a formula."""
    return "'" + text if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """Takes the apostrophe of `guarded` off again."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
