"""The fleet, most at risk first."""

import json
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field
from sqlalchemy import Connection, func, select

from engine.base.model import Model, Notice, Result
from engine.fatigue.reliability import Condition, RemainingLife
from service.fleet.experience import require_type
from service.fleet.lives import UNKNOWN_RISK
from service.fleet.registry import turbine_id
from service.paging import Page, PageQuery, page
from service.storage.schema import components, turbines


class FleetQuery(PageQuery):
    turbine: Annotated[str, Field(max_length=100)] | None = None
    type: Annotated[str, Field(max_length=200)] | None = None
    rank_by: Literal["money_at_risk", "annual_pf"] | None = None
    """By default money, if every listed component with data has costs."""


class RankedComponent(Condition):
    turbine: str
    component: str
    type: str | None


class Spares(Model):
    type: str | None
    components: int
    expected_failures_per_year: float
    """The sum of `annual_pf`. A part that has failed counts as one."""


class FleetPage(Page, Result):
    total: int
    ranked_by: Literal["money_at_risk", "annual_pf"]
    spares: list[Spares]
    """Over all pages."""
    components: list[RankedComponent]
    """Highest first; those without data come last."""


def ranking(connection: Connection, query: FleetQuery) -> FleetPage:
    own, chosen = components.c, []
    if query.turbine is not None:
        chosen.append(own.turbine_id == turbine_id(connection, query.turbine))
    if query.type is not None:
        require_type(connection, query.type)
        chosen.append(own.type == query.type)
    counts = (
        func.count(),
        func.count().filter(own.risk == UNKNOWN_RISK),
        func.count().filter(own.money != UNKNOWN_RISK),
    )
    failures = func.coalesce(func.sum(own.risk).filter(own.risk > 0), 0.0)
    types = connection.execute(
        select(*counts, failures, own.type).where(*chosen).group_by(own.type).order_by(own.type)
    ).all()
    total, unknown, priced = (sum(row[k] for row in types) for k in range(3))
    measure = query.rank_by or ("money_at_risk" if 0 < priced == total - unknown else "annual_pf")
    keys = [*[own.money] * (measure == "money_at_risk"), own.risk, own.damage, own.id]
    listing = select(*keys, own.name, own.type, own.condition, turbines.c.name.label("turbine")).join(turbines)
    rows, cursor = page(connection, listing.where(*chosen), keys, query, descending=True)
    found = {}
    if unknown:
        found["no_data"] = (
            f"{unknown} components have no data. They are listed last, but their risk is unknown, not low."
        )
    if (unpriced := total - unknown - priced) and (priced or measure == "money_at_risk"):
        found["costs_missing"] = f"{unpriced} components have no costs, so they cannot be ranked by money."
    return FleetPage(
        total=total,
        ranked_by=measure,
        spares=[Spares(type=row.type, components=row[0], expected_failures_per_year=row[3]) for row in types],
        components=[
            RankedComponent(turbine=row.turbine, component=row.name, type=row.type, **json.loads(row.condition))
            for row in rows
        ],
        next_cursor=cursor,
        warnings=[Notice(code=code, message=text) for code, text in found.items()],
    )


_SCALARS = ("turbine", "component", "annual_pf", "pf", "beta", "damage", "damage_rate_per_year", "coverage", "samples")
_ADVICE = ("type", "money_at_risk", "action", "target_date", "replacement_date")
HEADER = (
    *_SCALARS,
    *(f"remaining_life_years_{level}" for level in RemainingLife.model_fields),
    "last_time",
    "warnings",
    *_ADVICE,
)


def table_rows(connection: Connection, asked: FleetQuery) -> Iterator[list[object]]:
    """The whole ranking, under `HEADER`."""
    query: FleetQuery | None = asked.model_copy(update={"limit": 1000, "cursor": None})
    while query:
        found = ranking(connection, query)
        for part in (component.model_dump(mode="json") for component in found.components):
            codes = " ".join(notice["code"] for notice in part["warnings"])
            yield [
                *(part[name] for name in _SCALARS),
                *part["remaining_life_years"].values(),
                part["last_time"],
                codes,
                *(part[name] for name in _ADVICE),
            ]
        query = query.model_copy(update={"cursor": found.next_cursor}) if found.next_cursor else None
