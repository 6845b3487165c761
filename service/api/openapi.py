"""The OpenAPI document. Routes read their own bodies, so each declares here what it takes."""

import json
from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.openapi.utils import get_openapi
from fastapi.routing import APIRoute
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from engine.base.arrays import DATASET_COLUMN
from service.analyses import examples
from service.api import authentication, farm_limits
from service.api.reference import example_answers, job_rules, warning_codes
from service.formats.problems import MEDIA_TYPE, ProblemDocument

_REFERENCE = "#/components/schemas/{model}"
_BINARY = {"type": "string", "format": "binary"}
_DESCRIPTION = (
    "Every result has `warnings`, and a request without an answer gets a problem document that names the cause. "
    "An analysis answers 200, or 202 with a job if it is long. A year is 365.25 days, and times are ISO 8601."
    "\n\nThe example answers were recorded from the service, on made-up data. Their numbers are rounded to six digits, "
    "and their ids and clock times are fixed."
)
_FILE = "The table: delimited text, an Excel workbook or Parquet, plain or in gzip or zip."
_KEY = "From `windrel keys create`. It is needed once the service has any key; `admin` includes every scope."
_TAGS = {
    "fleet": "Turbines, their components and events, and the ranking by risk.",
    "farms": "Turbine types and farms: from an ordinary SCADA export to every subassembly's reliability.",
    "status logs": "From a farm's own log: stoppages, availability, failure rates and the years ahead.",
    "history": "Measured loads: push, download and erase them.",
    "structural": "The reliability of limit states and of systems of them.",
    "fatigue": "Cycles, damage and cracks.",
    "converter": "The failure rate and life of power converters.",
    "life": "Distributions and models from life data.",
    "systems": "Block diagrams, fault trees, Markov models and redundancy.",
    "om": "Operation and maintenance: simulation, replacement, inspection and cost.",
    "risk": "Worksheets and technology qualification.",
    "jobs": "Long analyses: follow, cancel and fetch them.",
    "datasets": "Uploaded tables, whose columns stand in for arrays.",
    "health": "For supervisors and monitoring.",
}
_bodies: dict[str, type[BaseModel]] = {}


def other_media_types(*, csv: bool = False, svg: bool = False) -> dict[str, Any]:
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
        content["application/zip"] = {"schema": _BINARY}
    if file:
        content["application/octet-stream"] = {"schema": _BINARY}
        content["multipart/form-data"] = {
            "schema": {"type": "object", "properties": {"file": _BINARY | {"description": _FILE}}, "required": ["file"]}
        }
    return {"requestBody": {"required": True, "content": content}}


def _given(value: Any) -> Any:
    return (
        {name: _given(part) for name, part in value.items() if part is not None} if isinstance(value, dict) else value
    )


def _tidied(schema: Any) -> Any:
    """Tidies a schema for client generators: one dataset column, no object as a default, no title for a field."""
    if isinstance(schema, list):
        return [_tidied(part) for part in schema]
    if not isinstance(schema, dict):
        return schema
    if schema.get("title") == "DatasetColumn":
        return {"$ref": _REFERENCE.format(model="DatasetColumn")}
    if isinstance(default := schema.get("default"), dict):
        said = f"{schema.get('description', '')} By default `{json.dumps(_given(default))}`.".strip()
        schema = {name: part for name, part in schema.items() if name != "default"} | {"description": said}
    named = "properties" in schema or not isinstance(schema.get("title"), str)
    return {name: _tidied(part) for name, part in schema.items() if named or name != "title"}


def _describe(operation: dict[str, Any], path: str, route: APIRoute) -> None:
    """Adds to a route's own description when it becomes a job, what it can warn of, and the scope that it needs."""
    paragraphs = [operation.get("description")]
    if route.responses.get(202, {}).get("description") == job_rules.RECOMPUTING_ANSWER:
        paragraphs.append(job_rules.RECOMPUTING)
    paragraphs.append(warning_codes.described(route.name))
    if path in authentication.PROBES:
        operation["security"] = []
    else:
        scopes = " or ".join(f"`{scope}`" for scope in authentication.scopes_of(route.endpoint))
        if not farm_limits.is_open_to_farm_keys(route.endpoint, path):
            paragraphs.append("A key that is limited to farms cannot use this.")
        paragraphs.append(f"Scope: {scopes}.")
    operation["description"] = "\n\n".join(filter(None, paragraphs))
    if not route.summary:
        operation["summary"] = operation["summary"].capitalize()


def _add_example_answers(operation: dict[str, Any]) -> None:
    recorded = example_answers.load(operation["operationId"])
    for status in recorded.keys() & operation["responses"].keys():
        operation["responses"][status]["content"]["application/json"]["examples"] = {"recorded": recorded[status]}


def document(app: FastAPI, routers: Sequence[APIRouter]) -> dict[str, Any]:
    spec = get_openapi(
        title=app.title,
        version=app.version,
        summary=app.summary,
        description=_DESCRIPTION,
        tags=[{"name": name, "description": text} for name, text in _TAGS.items()],
        routes=app.routes,
        separate_input_output_schemas=False,
    )
    problem = {
        "description": "A problem that names its cause.",
        "content": {MEDIA_TYPE: {"schema": _schema(ProblemDocument)}},
    }
    routes = {route.name: route for router in routers for route in router.routes if isinstance(route, APIRoute)}
    spec["security"] = [{"key": []}]
    spec["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer", "description": _KEY}}
    for path, operation in ((path, operation) for path, own in spec["paths"].items() for operation in own.values()):
        _describe(operation, path, routes[operation["operationId"]])
        _add_example_answers(operation)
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
    schemas = _tidied(schemas) | {"DatasetColumn": DATASET_COLUMN}
    spec["components"]["schemas"] = {
        name: schemas[name] for name in sorted(schemas) if not name.endswith("ValidationError")
    }
    return spec
