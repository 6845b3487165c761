"""Responses, encoded on the worker thread that computed them so that the event loop stays free."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from engine.base.model import Model
from service import export
from service.problems import Problem


class TableQuery(Model):
    table: Annotated[str, Field(max_length=100)] | None = None
    """With `Accept: text/csv`, the table to give where the result has several."""


def json_response(content: BaseModel | bytes, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    body = content if isinstance(content, bytes) else content.__pydantic_serializer__.to_json(content)
    return Response(body, status, headers, "application/json")


def wants_csv(request: Request) -> bool:
    """True if the Accept header ranks CSV above JSON."""
    weights = {}
    for position, item in enumerate(request.headers.get("accept", "").lower().replace(" ", "").split(",")):
        kind, _, weight = item.partition(";q=")
        weights[kind.partition(";")[0]] = (float(weight) if weight.replace(".", "", 1).isdecimal() else 1.0, -position)
    return weights.get("text/csv", (0.0, 0)) > weights.get("application/json", (0.0, 0))


def csv_response(chunks: Iterator[bytes], warning_codes: Sequence[str] = (), **headers: str) -> Response:
    """CSV has no place for warnings, so a header names them."""
    if warning_codes:
        headers["Windrel-Warnings"] = ", ".join(dict.fromkeys(warning_codes))
    return StreamingResponse(chunks, media_type="text/csv", headers=headers)


def result_response(request: Request, result: bytes, tables: Sequence[str], table: str | None) -> Response:
    """A result as JSON, or one of its `tables` as CSV."""
    if not wants_csv(request):
        return json_response(result)
    fields = json.loads(result)
    present = [name for name in tables if fields[name]]
    if not present or (table or present[0]) not in present:
        offer = f"Its tables are: {', '.join(present)}." if present else "It has none; accept application/json."
        raise Problem(406, "no_table", f"The result has no such table. {offer}", parameter="table")
    return csv_response(
        export.columns_to_csv(fields[table or present[0]]), [notice["code"] for notice in fields["warnings"]]
    )
