"""The answer to a push: in full, or on `Prefer: return=minimal` its counts and warnings alone."""

import re
from typing import Any

from fastapi import Request, Response

from service.api.responses import json_response
from service.fleet.ingest import PushCounts

_MINIMAL = re.compile(r"""(^|,)\s*return\s*=\s*"?minimal"?\s*($|[,;])""", re.IGNORECASE)
PREFER: dict[str, Any] = {
    "parameters": [
        {
            "name": "prefer",
            "in": "header",
            "required": False,
            "schema": {"type": "string"},
            "description": "With `return=minimal` the answer has only the counts and the `warnings`, and comes sooner.",
        }
    ]
}
"""For a route's `openapi_extra`. As a parameter of the route it would slow every push."""


def wants_minimal(request: Request) -> bool:
    return any(map(_MINIMAL.search, request.headers.getlist("prefer")))


def push_response(result: PushCounts) -> Response:
    return json_response(
        result, headers={"Preference-Applied": "return=minimal"} if type(result) is PushCounts else None
    )
