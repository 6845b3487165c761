"""The fleet, most at risk first."""

import json
from collections.abc import Iterator

from sqlalchemy import Connection, func, select

from engine.base.model import Notice, Result
from engine.fatigue.reliability import Condition, RemainingLife
from service.fleet.lives import UNKNOWN_RISK
from service.paging import Page, PageQuery, page
from service.storage.schema import components, turbines


class RankedComponent(Condition):
    turbine: str
    component: str


class FleetPage(Page, Result):
    total: int
    components: list[RankedComponent]
    """By `annual_pf`, highest first; those without data come last."""


def ranking(connection: Connection, query: PageQuery) -> FleetPage:
    keys = [components.c.risk, components.c.damage, components.c.id]
    listing = select(*keys, components.c.name, components.c.condition, turbines.c.name.label("turbine")).join(turbines)
    rows, cursor = page(connection, listing, keys, query, descending=True)
    total, unknown = connection.execute(
        select(func.count(), func.count().filter(components.c.risk == UNKNOWN_RISK))
    ).one()
    message = f"{unknown} components have no data. They are listed last, but their risk is unknown, not low."
    return FleetPage(
        total=total,
        components=[
            RankedComponent(turbine=row.turbine, component=row.name, **json.loads(row.condition)) for row in rows
        ],
        next_cursor=cursor,
        warnings=[Notice(code="no_data", message=message)] if unknown else [],
    )


_SCALARS = ("turbine", "component", "annual_pf", "pf", "beta", "damage", "damage_rate_per_year", "coverage", "samples")
HEADER = (
    *_SCALARS,
    *(f"remaining_life_years_{level}" for level in RemainingLife.model_fields),
    "last_time",
    "warnings",
)


def table_rows(connection: Connection) -> Iterator[list[object]]:
    """The whole ranking, under `HEADER`."""
    query: PageQuery | None = PageQuery(limit=1000)
    while query:
        found = ranking(connection, query)
        for part in (component.model_dump(mode="json") for component in found.components):
            codes = " ".join(notice["code"] for notice in part["warnings"])
            yield [*(part[name] for name in _SCALARS), *part["remaining_life_years"].values(), part["last_time"], codes]
        query = PageQuery(limit=1000, cursor=found.next_cursor) if found.next_cursor else None
