"""The recorded example answers. `examples/answers/README.md` says how to record them again."""

import json
from typing import Any

from service.analyses import examples

FOLDER = examples.FOLDER / "answers"


def load(operation_id: str) -> dict[str, Any]:
    """Reads an operation's OpenAPI example objects, by HTTP status. One that answers without JSON has none."""
    file = FOLDER / f"{operation_id}.json"
    return json.loads(file.read_text("utf-8")) if file.is_file() else {}
