"""Reading the docstrings under models' fields quickly.

Pydantic tokenises and parses each class's source, which is a fifth of the service's start. The project's own classes
are formatted alike, so a pattern finds the same text. A test compares the two for every model.
"""

import inspect
import re
import sys
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic._internal import _fields
from pydantic._internal._docs_extraction import extract_docstrings_from_cls

_CLASS = re.compile(r"\nclass (\w+).*((?:\n(?:[ )].*)?(?=\n))*)")
_DOCSTRING = re.compile(r'\n    (?:(\w+): .*(?:\n    [ )\]}#].*)*\n+    )?"""((?s:.*?))"""')


@lru_cache(maxsize=8)
def _class_bodies(module: str) -> dict[str, str]:
    try:
        return dict(_CLASS.findall(Path(inspect.getfile(sys.modules[module])).read_text("utf-8")))
    except OSError:
        return {}


def field_docstrings(model: type[Any], use_inspect: bool = False) -> dict[str, str]:
    """Gives the docstrings by field. Any but a plain top-level class of this project is left to pydantic."""
    if model.__module__.startswith(("engine.", "service.")):
        body = _class_bodies(model.__module__).get(model.__qualname__)
        found = {name: text for name, text in _DOCSTRING.findall(body or "") if name}  # the class's own has none
        if body is not None and not any("\\" in text for text in found.values()):
            return {name: inspect.cleandoc(text) for name, text in found.items()}
    return extract_docstrings_from_cls(model, use_inspect)


def read_docstrings_quickly() -> None:
    """Makes pydantic use `field_docstrings`. Call it before importing the engine."""
    vars(_fields)["extract_docstrings_from_cls"] = field_docstrings
