"""Ranking the fleet's components, most at risk first."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, Row, Select, func, select

from engine.base.errors import suggestion
from engine.base.model import Model, Notice, Result
from engine.monitoring.remaining_life import Condition, RemainingLife, target_annual_pf
from service.auth import caller
from service.fleet.component_state import UNKNOWN_RISK, Monitored
from service.fleet.equipment import STALE
from service.fleet.failure_records import require_type
from service.fleet.farms import find_farm
from service.fleet.turbine_registry import turbine_id
from service.formats import name_matching
from service.formats.problems import not_found
from service.storage.paging import Page, PageQuery, page
from service.storage.schema import components, standings, turbines


class FleetQuery(PageQuery):
    """The query options that filter and sort the fleet's components."""

    turbine: Annotated[str, Field(max_length=100)] | None = None
    """Lists only the components of the turbine of this name."""
    farm: Annotated[str, Field(max_length=100)] | None = None
    """Lists only the components of this farm's turbines."""
    type: Annotated[str, Field(max_length=200)] | None = None
    """Lists only the components with this `type` in their definitions."""
    rank_by: Literal["money_at_risk", "annual_pf"] | None = None
    """The measure of risk. By default it is money, if every listed component with data has costs."""
    search: Annotated[str, Field(max_length=200)] = ""
    """Words that must each occur in the name of the turbine or component, or in the type; in any case."""
    sort: Literal["risk", "damage", "remaining_life", "last_time", "name"] = "risk"
    """The order, worst first: the highest risk or damage, the shortest median life, the oldest data. Names ascend."""
    reverse: bool = False
    """Whether to reverse the order that `sort` gives."""


class RankedComponent(Condition):
    """A component's place in the fleet, and its present state."""

    turbine: str
    """The name of its turbine."""
    component: str
    """The component's name within its turbine."""
    type: str | None
    """The `type` in its definition, which groups like parts; null if it has none."""
    target_annual_pf: float | None
    """The component's `target`, as the highest acceptable probability of failure in a year."""


class Spares(Model):
    """The spare parts that one type of component is expected to need."""

    type: str | None
    """The type of component; null stands for those without one."""
    components: int
    """The number of listed components of this type."""
    expected_failures_per_year: float
    """The sum of their `annual_pf`, in failures per year. A part that has failed counts as one."""


class FleetPage(Page, Result):
    """One page of the fleet's components, with the demand for spares."""

    total: int
    """The number of components that match the query, over all pages."""
    ranked_by: Literal["money_at_risk", "annual_pf"]
    """The measure of risk that was used."""
    spares: list[Spares]
    """The expected failures of each type of component, over all pages."""
    components: list[RankedComponent]
    """The components on this page. In the order by risk, those without data come last."""


_BY_PF = (standings.c.risk, standings.c.damage, standings.c.component_id)
_ORDERS: dict[str, tuple[Sequence[ColumnElement[Any]], bool]] = {
    "money_at_risk": ((standings.c.money, *_BY_PF), True),
    "annual_pf": (_BY_PF, True),
    "damage": ((standings.c.damage, standings.c.component_id), True),
    "remaining_life": ((standings.c.life_years, standings.c.component_id), False),
    "last_time": ((standings.c.last_us, standings.c.component_id), False),
    "name": ((turbines.c.name, components.c.name), False),
}
"""The keys, and whether they descend."""


def _ranked(connection: Connection, row: Row[*tuple[Any, ...]]) -> RankedComponent:
    part = Monitored(connection, row)
    own = {"turbine": row.turbine, "component": row.name, "type": row.type}
    return RankedComponent(**own, target_annual_pf=target_annual_pf(part.definition), **vars(part.condition))


def _require_type(connection: Connection, kind: str) -> None:
    """Refuses a type of component that the caller's turbines lack, with a hint that names only theirs."""
    own = select(components.c.type).distinct().join(turbines).where(caller.visible_turbines())
    if not caller.is_limited():
        require_type(connection, kind)
    elif kind not in (known := list(filter(None, connection.execute(own).scalars()))):
        raise not_found("component type", kind, suggestion(kind, known))


class _Listing(NamedTuple):
    """The components that match a query: their totals, and the statement and the order that list them."""

    types: Sequence[Row[*tuple[Any, ...]]]
    """For each type: how many there are, how many lack data, how many have a price, and the expected failures."""
    measure: Literal["money_at_risk", "annual_pf"]
    rows: Select[*tuple[Any, ...]]
    keys: Sequence[ColumnElement[Any]]
    descending: bool


def _counts(types: Sequence[Row[*tuple[Any, ...]]]) -> list[int]:
    return [sum(row[k] for row in types) for k in range(3)]


def _listing(connection: Connection, query: FleetQuery) -> _Listing:
    own, chosen = components.c, list[ColumnElement[bool]]()
    if caller.is_limited():
        chosen.append(own.turbine_id.in_(select(turbines.c.id).where(caller.visible_turbines()).correlate(None)))
    if query.turbine is not None:
        caller.require_turbine(connection, query.turbine)
        chosen.append(own.turbine_id == turbine_id(connection, query.turbine))
    if query.farm is not None:
        members = select(turbines.c.id).where(turbines.c.farm_id == find_farm(connection, query.farm).id)
        chosen.append(own.turbine_id.in_(members.correlate(None)))
    if query.type is not None:
        _require_type(connection, query.type)
        chosen.append(own.type == query.type)
    chosen += [own.label.contains(name_matching.fold(word), autoescape=True) for word in query.search.split()]
    counts = (
        func.count(),
        func.count().filter(standings.c.risk == UNKNOWN_RISK),
        func.count().filter(standings.c.money != UNKNOWN_RISK),
    )
    failures = func.coalesce(func.sum(standings.c.risk).filter(standings.c.risk > 0), 0.0)
    types = connection.execute(
        select(*counts, failures, own.type)
        .join_from(components, standings)
        .where(*chosen)
        .group_by(own.type)
        .order_by(own.type.nulls_first())
    ).all()
    total, unknown, priced = _counts(types)
    measure = query.rank_by or ("money_at_risk" if 0 < priced == total - unknown else "annual_pf")
    keys, descending = _ORDERS[measure if query.sort == "risk" else query.sort]
    shown = (
        own.name,
        own.type,
        own.definition,
        own.since_us,
        own.condition,
        own.state,
        standings.c.assessed,
        standings.c.packed,
    )
    rows = select(turbines.c.name.label("turbine"), *shown, *(key for key in keys if key is not own.name))
    return _Listing(
        types,
        measure,
        rows.join_from(standings, components).join(turbines).where(*chosen),
        keys,
        descending != query.reverse,
    )


def ranking(connection: Connection, query: FleetQuery) -> FleetPage:
    types, measure, listing, keys, descending = _listing(connection, query)
    total, unknown, priced = _counts(types)
    rows, cursors = page(connection, listing, keys, query, descending=descending)
    found = {}
    if connection.execute(select(turbines.c.id).where(turbines.c.stale, caller.visible_turbines()).limit(1)).first():
        found[STALE.code] = STALE.message
    if unknown:
        found["no_data"] = f"{unknown} components have no data. They rank last, but their risk is unknown, not low."
    if (unpriced := total - unknown - priced) and (priced or measure == "money_at_risk"):
        found["costs_missing"] = f"{unpriced} components have no costs, so they cannot be ranked by money."
    return FleetPage(
        total=total,
        ranked_by=measure,
        spares=[Spares(type=row.type, components=row[0], expected_failures_per_year=row[3]) for row in types],
        components=[_ranked(connection, row) for row in rows],
        **cursors,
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


def table_rows(connection: Connection, query: FleetQuery) -> Iterator[list[object]]:
    """Yields the whole ranking as rows under `HEADER`."""
    listing = _listing(connection, query)
    in_order = listing.rows.order_by(*(key.desc() if listing.descending else key for key in listing.keys))
    for row in connection.execute(in_order):
        part = _ranked(connection, row).model_dump(mode="json")
        yield [
            *(part[name] for name in _SCALARS),
            *part["remaining_life_years"].values(),
            part["last_time"],
            " ".join(notice["code"] for notice in part["warnings"]),
            *(part[name] for name in _ADVICE),
        ]
