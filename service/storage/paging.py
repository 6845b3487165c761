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


def _decoded(cursor: str, kinds: Sequence[type]) -> list[Any]:
    try:
        values = json.loads(base64.urlsafe_b64decode(cursor.removeprefix(_BACK) + "=="))
        for value, kind in zip(values, kinds, strict=True):
            if type(value) is not kind or (isinstance(value, int) and abs(value) >= 2**63):
                raise ValueError
            str(value).encode()
    except (ValueError, TypeError):
        raise Problem(422, "invalid_request", "This is not a cursor of this list.", parameter="cursor") from None
    return list(values)


def _cursors(edges: Sequence[Sequence[Any]], before: bool, after: bool) -> dict[str, Any]:
    """Makes the fields of a `Page` from the keys of its first and last rows, if it has any."""
    texts = [
        base64.urlsafe_b64encode(json.dumps(key, ensure_ascii=False).encode()).decode().rstrip("=") for key in edges
    ]
    return {
        "previous_cursor": _BACK + texts[0] if edges and before else None,
        "next_cursor": texts[-1] if edges and after else None,
    }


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
            *(
                literal(value, key.type)
                for value, key in zip(_decoded(query.cursor, [key.type.python_type for key in keys]), keys, strict=True)
            )
        )
        rows = rows.where(tuple_(*keys) < edge if downwards else tuple_(*keys) > edge)
    found = connection.execute(
        rows.order_by(*(key.desc() if downwards else key for key in keys)).limit(query.limit + 1)
    ).all()
    more, found = len(found) > query.limit, found[: query.limit][:: -1 if back else 1]

    before, after = (more, True) if back else (query.cursor, more)
    edges = [[row._mapping[key] for key in keys] for row in (*found[:1], *found[-1:])]
    return found, _cursors(edges, bool(before), bool(after))


def page_of_keys(
    keys: Sequence[tuple[Any, ...]], kinds: Sequence[type], query: PageQuery
) -> tuple[slice, dict[str, Any]]:
    """Gives the part of a list in memory that is one page, and the fields of its `Page`. The `keys` must descend."""
    low, high = 0, query.limit
    if query.cursor:
        edge = tuple(_decoded(query.cursor, kinds))
        if query.cursor.startswith(_BACK):
            low = max((high := sum(key > edge for key in keys)) - query.limit, 0)
        else:
            high = (low := sum(key >= edge for key in keys)) + query.limit
    shown = keys[low:high]
    return slice(low, high), _cursors([*shown[:1], *shown[-1:]], low > 0, high < len(keys))
