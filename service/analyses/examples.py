"""The example requests, which a wheel carries inside this package and a checkout beside it."""

import json
from pathlib import Path
from typing import Any

_PACKAGED = Path(__file__).parents[1] / "_examples"
FOLDER = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "examples"


def text(name: str) -> str:
    return (FOLDER / f"{name}.json").read_text("utf-8")


def load(name: str) -> Any:
    return json.loads(text(name))
