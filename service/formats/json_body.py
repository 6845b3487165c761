"""Turning JSON text into a validated request, with errors that point at the field."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, RootModel, ValidationError
from pydantic_core import ErrorDetails, SchemaValidator

from engine.base.errors import AnalysisError, suggestion
from service.formats.json_columns import ColumnDecoder, takes_only_columns
from service.formats.problems import Fault, Problem, pointer, printable, too_large

MAX_CONTAINERS = 2_500_000
MAX_FIELDS = 100_000
_EVERY_FAULT_UP_TO = 2**16
_OPAQUE = ("default", "metadata", "serialization", "expected")
_LARGE = 2**22
_MAX_FAULTS = 20

ModelT = TypeVar("ModelT", bound=BaseModel)
Place = tuple[str | int, ...]
ColumnSource = Callable[[str, str, Place], object]
"""Gives the array for a dataset's name, a column's name, and the place of the reference in the request."""


def opens_with(raw: bytes, *marks: bytes) -> bool:
    """Tells whether a text in any Unicode encoding begins with one of the ASCII `marks`.

    A byte-order mark and blanks are passed over.
    """
    return raw[:256].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(marks)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(pairs) > MAX_FIELDS:
        raise too_large("An object", f"{MAX_FIELDS} fields")
    fields = dict(pairs)
    if len(fields) < len(pairs):
        name = Counter(name for name, _ in pairs).most_common(1)[0][0]
        raise Problem(422, "invalid_request", f"The name {name!r:.100} appears twice in one object; keep one.")
    return fields


def decode(raw: bytes, model: type[BaseModel] | None = None) -> Any:
    """Decodes JSON. If it is large, and for a `model` whose lists are all columns, those come as arrays."""
    options: dict[str, Any] = {}
    if len(raw) > _LARGE:
        if raw.count(b"[") + raw.count(b"{") > MAX_CONTAINERS:  # each takes 30 times its size in memory
            raise too_large("The JSON", f"{MAX_CONTAINERS} objects and arrays")
        # The parser gives other threads a turn only when it calls Python.
        options = {"parse_float": lambda text: float(text), "parse_int": lambda text: int(text)}
        if model and takes_only_columns(model):
            options["cls"] = ColumnDecoder
    try:
        return json.loads(raw, object_pairs_hook=_without_repeats, **options)
    except RecursionError:
        raise Problem(422, "too_deep", "The JSON nests far deeper than any request does.") from None
    except ValueError as error:
        raise Problem(400, "invalid_json", f"The body is not valid JSON: {error}.") from None


def with_columns(node: Any, source: ColumnSource, depth: int, place: Place = ()) -> Any:
    """Copies a decoded body, with an array in place of each {"dataset", "column"}."""
    if len(place) > depth:
        raise Problem(422, "too_deep", f"The JSON nests deeper than {depth} levels.")
    if isinstance(node, list) and not {dict, list}.isdisjoint(map(type, node)):
        return [with_columns(item, source, depth, (*place, index)) for index, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    if not place or not isinstance(node.get("dataset"), str):
        return {name: with_columns(value, source, depth, (*place, name)) for name, value in node.items()}
    try:
        if set(node) != {"dataset", "column"} or not isinstance(node["column"], str):
            raise AnalysisError('A column is named by exactly {"dataset": ID, "column": NAME}.')
        return source(printable(node["dataset"]), printable(node["column"]), place)
    except AnalysisError as error:
        raise Problem.of_analysis(error.under(*place)) from None


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, RootModel):
        yield from _models(annotation.model_fields["root"].annotation)
    elif isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    else:
        for argument in get_args(annotation):
            yield from _models(argument)


def _known_fields(model: type[BaseModel], location: Sequence[str | int]) -> list[str]:
    """Lists the fields allowed at `location`, which also holds indices, users' keys and the tags of unions."""
    models, skip = list(_models(model)), False
    for part in location:
        fields = [] if skip else [m.model_fields[part].annotation for m in models if part in m.model_fields]
        tagged = [m for m in models for field in m.model_fields.values() if part in get_args(field.annotation)]
        skip = any(getattr(field, "__origin__", None) is dict for field in fields)
        models = [inner for field in fields for inner in _models(field)] or tagged or models
    return list(dict.fromkeys(field.alias or name for m in models for name, field in m.model_fields.items()))


def _path(body: Any, error: ErrorDetails) -> list[str | int]:
    """Gives the error's location without the tags of unions, which are not in the body."""
    path: list[str | int] = []
    for index, part in enumerate(error["loc"]):
        if (isinstance(body, dict) and part in body) or (isinstance(body, list) and part in range(len(body))):
            body = body[part]  # type: ignore[index]
        elif error["type"] != "missing" or index < len(error["loc"]) - 1:
            continue
        path.append(part)
    return path


def _fault(model: type[BaseModel], body: Any, error: ErrorDetails) -> Fault:
    path, detail = _path(body, error), error["msg"].removeprefix("Value error, ").rstrip(".") + "."
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, AnalysisError):
        path, detail = [*path, *cause.path], str(cause)
    elif error["type"] == "extra_forbidden":
        name = str(error["loc"][-1])
        detail = f"Unknown field {name!r:.100}. {suggestion(name, _known_fields(model, error['loc'][:-1]))}"
    elif error["type"] == "model_type":
        detail = "Give a JSON object."
    return Fault(pointer=pointer(path), detail=printable(detail))


def of_pairs(model: type[ModelT], pairs: Sequence[tuple[str, str]]) -> ModelT:
    """Validates options that come as names and values, of which some may be repeated."""
    repeatable = {name for name, field in model.model_fields.items() if get_origin(field.annotation) is tuple}
    return validate(
        model,
        {name: [v for other, v in pairs if other == name] if name in repeatable else value for name, value in pairs},
    )


def _failing_fast(schema: Any) -> Any:
    if isinstance(schema, list | tuple):
        return type(schema)(map(_failing_fast, schema))
    if not isinstance(schema, dict):
        return schema
    own = isinstance(kind := schema.get("type"), str)  # otherwise its keys are the names of fields
    copy = {name: part if own and name in _OPAQUE else _failing_fast(part) for name, part in schema.items()}
    return copy | {"fail_fast": True} if own and kind in ("list", "tuple", "set", "frozenset", "dict") else copy


@cache
def _impatient(model: type[BaseModel]) -> SchemaValidator:
    """Makes a validator that stops at a collection's first bad item, as millions would take minutes and gigabytes."""
    model.model_rebuild()
    return SchemaValidator(_failing_fast(model.__pydantic_core_schema__), _use_prebuilt=False)


def validate(model: type[ModelT], body: Any, size: int = 0) -> ModelT:
    """Validates a decoded body against a model. `size` is that of the text that the body came from."""
    try:
        return _impatient(model).validate_python(body) if size > _EVERY_FAULT_UP_TO else model.model_validate(body)
    except ValidationError as failure:
        # A misspelt field explains the missing one, so it comes first.
        errors = sorted(failure.errors(include_input=False), key=lambda error: error["type"] != "extra_forbidden")
        raise Problem.of_faults([_fault(model, body, error) for error in errors[:_MAX_FAULTS]]) from None


def parse(model: type[ModelT], raw: bytes) -> ModelT:
    return validate(model, decode(raw), len(raw))
