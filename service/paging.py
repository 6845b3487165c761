"""Cursor pages. A cursor is the sort key of the last row, so a page holds while rows come and go."""

import base64
import json
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Row, Select, literal, tuple_

from engine.base.model import Model
from service.problems import Problem


class PageQuery(Model):
    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    cursor: Annotated[str, Field(max_length=1000)] | None = None
    """The `next_cursor` of the page before."""


class Page(Model):
    next_cursor: str | None
    """Null on the last page."""


def _decoded(cursor: str, keys: Sequence[ColumnElement[Any]]) -> list[Any]:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor + "=="))
        for value, key in zip(values, keys, strict=True):
            if type(value) is not key.type.python_type or (isinstance(value, int) and abs(value) >= 2**63):
                raise ValueError
            str(value).encode()
    except (ValueError, TypeError):
        raise Problem(422, "invalid_request", "This is not a cursor of this list.", parameter="cursor") from None
    return list(values)


def page(
    connection: Connection,
    rows: Select[*tuple[Any, ...]],
    keys: Sequence[ColumnElement[Any]],
    query: PageQuery,
    *,
    descending: bool,
) -> tuple[Sequence[Row[*tuple[Any, ...]]], str | None]:
    """One page of `rows` in the order of `keys`, which must be among its columns and unique together."""
    if query.cursor:
        last = tuple_(*map(literal, _decoded(query.cursor, keys)))
        rows = rows.where(tuple_(*keys) < last if descending else tuple_(*keys) > last)
    found = connection.execute(
        rows.order_by(*(key.desc() if descending else key for key in keys)).limit(query.limit + 1)
    ).all()
    if len(found) <= query.limit:
        return found, None
    cursor = json.dumps([found[-2]._mapping[key] for key in keys]).encode()
    return found[:-1], base64.urlsafe_b64encode(cursor).decode().rstrip("=")
