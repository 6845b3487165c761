"""Cursor pages. A cursor is the sort key of a page's edge, so a page holds while rows come and go."""

import base64
import json
from collections.abc import Sequence
from typing import Annotated, Any

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Row, Select, literal, tuple_

from engine.base.model import Model
from service.formats.problems import Problem

_BACK = "~"


class PageQuery(Model):
    """The query options that choose a page of a list."""

    limit: Annotated[int, Field(ge=1, le=1000)] = 100
    """The largest number of items on the page."""
    cursor: Annotated[str, Field(max_length=2000)] | None = None
    """The `next_cursor` or `previous_cursor` of another page."""


class Page(Model):
    """One page of a list, with the cursors of its neighbours."""

    next_cursor: str | None
    """The `cursor` that gives the next page; null on the last page."""
    previous_cursor: str | None
    """The `cursor` that gives the previous page; null on the first page."""


def _decoded(cursor: str, keys: Sequence[ColumnElement[Any]]) -> list[Any]:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor.removeprefix(_BACK) + "=="))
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
) -> tuple[Sequence[Row[*tuple[Any, ...]]], dict[str, Any]]:
    """Fetches one page of `rows`, and the fields of its `Page`.

    The `keys` must be among its columns, and unique together.
    """
    back = (query.cursor or "").startswith(_BACK)
    downwards = descending != back
    if query.cursor:
        edge = tuple_(
            *(literal(value, key.type) for value, key in zip(_decoded(query.cursor, keys), keys, strict=True))
        )
        rows = rows.where(tuple_(*keys) < edge if downwards else tuple_(*keys) > edge)
    found = connection.execute(
        rows.order_by(*(key.desc() if downwards else key for key in keys)).limit(query.limit + 1)
    ).all()
    more, found = len(found) > query.limit, found[: query.limit][:: -1 if back else 1]

    def cursor(row: Row[*tuple[Any, ...]]) -> str:
        text = json.dumps([row._mapping[key] for key in keys], ensure_ascii=False)
        return base64.urlsafe_b64encode(text.encode()).decode().rstrip("=")

    before, after = (more, True) if back else (query.cursor, more)
    return found, {
        "previous_cursor": _BACK + cursor(found[0]) if found and before else None,
        "next_cursor": cursor(found[-1]) if found and after else None,
    }
