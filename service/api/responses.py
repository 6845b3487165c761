"""Responses, encoded on the worker thread that computed them so that the event loop stays free."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

from fastapi import Request, Response
from fastapi.responses import StreamingResponse
from pydantic import BaseModel, Field

from engine.base.model import Model
from service.formats import csv_export
from service.formats.problems import Problem
from service.plots.chart import Fields, Plot, charts, warning_codes
from service.plots.images import image

JSON, CSV, SVG = "application/json", "text/csv", "image/svg+xml"


class PlotQuery(Model):
    """The query option that asks for a result as a plot."""

    plot: Annotated[str, Field(max_length=100)] | None = None
    """The name of the result's plot to give, as SVG. `Accept: image/svg+xml` alone gives the first."""


class ResultQuery(PlotQuery):
    """The query options that ask for a result as a plot or a table."""

    table: Annotated[str, Field(max_length=100)] | None = None
    """With `Accept: text/csv`, the table to give where the result has several."""


def json_response(content: BaseModel | bytes, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    body = content if isinstance(content, bytes) else content.__pydantic_serializer__.to_json(content)
    return Response(body, status, headers, JSON)


def wanted_type(request: Request, *others: str) -> str:
    """Chooses the answer's media type: JSON, or that one of the `others` which the Accept header ranks above it."""
    weights = {}
    for position, item in enumerate(request.headers.get("accept", "").lower().replace(" ", "").split(",")):
        kind, _, weight = item.partition(";q=")
        weights[kind.partition(";")[0]] = (float(weight) if weight.replace(".", "", 1).isdecimal() else 1.0, -position)
    if "text/html" in weights:  # a browser that follows a link names image types too
        weights.pop(SVG, None)
    return max((JSON, *others), key=lambda kind: weights.get(kind, (0.0, 0)))


def wants_csv(request: Request) -> bool:
    return wanted_type(request, CSV) == CSV


def _warning_header(codes: Sequence[str]) -> dict[str, str]:
    return {"Windrel-Warnings": ", ".join(dict.fromkeys(codes))} if codes else {}


def csv_response(chunks: Iterator[bytes], warning_codes: Sequence[str] = ()) -> Response:
    """Streams CSV. It has no place for warnings, so a header names them."""
    return StreamingResponse(chunks, media_type=CSV, headers=_warning_header(warning_codes))


def _chosen(what: str, name: str | None, present: Sequence[str]) -> str:
    if not present or (name or present[0]) not in present:
        offer = f"Its {what}s are: {', '.join(present)}." if present else "It has none; accept application/json."
        raise Problem(406, f"no_{what}", f"The result has no such {what}. {offer}", parameter=what)
    return name or present[0]


def table_response(fields: Fields, tables: Sequence[str], name: str | None) -> Response:
    table = _chosen("table", name, [table for table in tables if fields.get(table)])
    return csv_response(csv_export.columns_to_csv(fields[table]), warning_codes(fields))


def result_response(
    request: Request, result: bytes, query: PlotQuery, tables: Sequence[str] = (), plots: Sequence[Plot] = ()
) -> Response:
    """Answers with a result as JSON, one of its `tables` as CSV, or one of its `plots` as SVG."""
    if (kind := wanted_type(request, CSV, SVG) if query.plot is None else SVG) == JSON:
        return json_response(result)
    fields = json.loads(result)
    if kind == CSV:
        return table_response(fields, tables, getattr(query, "table", None))
    found = charts(plots, fields)
    picture = image(found[_chosen("plot", query.plot, list(found))], fields)
    return Response(picture, headers=_warning_header(warning_codes(fields)), media_type=SVG)
