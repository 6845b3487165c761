"""The OpenAPI document. Routes read their own bodies, so each declares here what it takes."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from service import examples
from service.problems import MEDIA_TYPE, ProblemDocument

_REFERENCE = "#/components/schemas/{model}"
_BINARY = {"type": "string", "format": "binary"}
_bodies: dict[str, type[BaseModel]] = {}


def also(*, csv: bool = False, svg: bool = False) -> dict[str, Any]:
    """The part of a response's description that offers other forms than JSON."""
    offered = {"text/csv": csv, "image/svg+xml": svg}
    return {"content": {kind: {"schema": {"type": "string"}} for kind, given in offered.items() if given}}


def _schema(model: type[BaseModel]) -> dict[str, str]:
    _bodies[model.__name__] = model
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def takes(
    model: type[BaseModel] | None = None, *example_names: str, file: bool = False, xml: bool = False
) -> dict[str, Any]:
    """The `openapi_extra` of a route whose body is JSON of `model`, a file, or either."""
    content: dict[str, Any] = {}
    if model:
        shown = {name: {"value": examples.load(name)} for name in example_names}
        content["application/json"] = {"schema": _schema(model), "examples": shown}
    if xml:
        content["application/xml"] = {"schema": {"type": "string"}}
    if file:
        content["application/octet-stream"] = {"schema": _BINARY}
        content["multipart/form-data"] = {
            "schema": {"type": "object", "properties": {"file": _BINARY}, "required": ["file"]}
        }
    return {"requestBody": {"required": True, "content": content}}


def document(app: FastAPI) -> dict[str, Any]:
    spec = get_openapi(
        title=app.title,
        version=app.version,
        summary=app.summary,
        routes=app.routes,
        separate_input_output_schemas=False,
    )
    problem = {
        "description": "A problem that names its cause.",
        "content": {MEDIA_TYPE: {"schema": _schema(ProblemDocument)}},
    }
    for operation in (operation for path in spec["paths"].values() for operation in path.values()):
        operation["responses"].pop("422", None)
        operation["responses"].update({"4XX": problem, "5XX": problem})
    _, ours = models_json_schema([(model, "validation") for model in _bodies.values()], ref_template=_REFERENCE)
    for name in ours["$defs"].keys() & spec["components"]["schemas"].keys():
        if (
            ours["$defs"][name].get("properties", {}).keys()
            != spec["components"]["schemas"][name].get("properties", {}).keys()
        ):
            raise RuntimeError(f"Two models are named {name}; one would hide the other in the document.")
    schemas = {**spec["components"]["schemas"], **ours["$defs"]}
    spec["components"]["schemas"] = {
        name: schemas[name] for name in sorted(schemas) if not name.endswith("ValidationError")
    }
    return spec
