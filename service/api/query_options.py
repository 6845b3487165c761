"""Refusing unknown query options, as a misspelt one that was ignored would give a wrong answer without a word."""

from typing import get_origin

from fastapi import Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

from engine.base.errors import suggestion
from service.formats.problems import Problem


def _options(dependant: Dependant) -> dict[str, bool]:
    """Gives a route's query options by name, and whether each may be repeated."""
    kinds: dict[str, object] = {}
    for option in dependant.query_params:
        if isinstance(kind := option.field_info.annotation, type) and issubclass(kind, BaseModel):
            kinds |= {name: field.annotation for name, field in kind.model_fields.items()}
        else:
            kinds[option.name] = kind
    return {name: get_origin(kind) is tuple for name, kind in kinds.items()}


async def refuse_unknown_options(request: Request) -> None:
    if not request.scope["query_string"]:
        return
    known = _options(request.scope["route"].dependant)
    for name in request.query_params:
        if name not in known:
            raise Problem(
                422, "invalid_request", f"Unknown option {name!r:.100}. {suggestion(name, known)}", parameter=name
            )
        if not known[name] and len(set(request.query_params.getlist(name))) > 1:
            raise Problem(422, "invalid_request", f"The option {name!r} is given twice.", parameter=name)
