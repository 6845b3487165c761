"""The stored OpenAPI document. Building it takes seconds, and one test holds it equal to the live one."""

import json
from pathlib import Path

DOCUMENT = Path(__file__).parents[2] / "openapi/openapi.json"
SPEC = json.loads(DOCUMENT.read_text("utf-8"))
