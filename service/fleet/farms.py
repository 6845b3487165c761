"""Farms: create, read, change, list and delete."""

from datetime import datetime
from typing import Annotated, Literal, NamedTuple

from pydantic import Field
from sqlalchemy import Connection, delete, insert, select, update

from engine.base.arrays import Moment, to_microseconds
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import Model, Notice, Result
from engine.turbines.field_rates import Site
from engine.turbines.turbine_type import Name
from service.auth import caller
from service.fleet.turbine_types import type_id
from service.formats.problems import Problem, not_found
from service.runtime.clock import CLOCK_SLACK_US, now_us
from service.storage.paging import Page, PageQuery, page
from service.storage.schema import farms, turbines


class FarmSettings(Model):
    """A farm, and what the turbines that join it get."""

    turbine_type: Name
    """The name of the type of its new turbines."""
    in_service_since: Moment | None = None
    """The time when its turbines were new. New ones get it, as do those that have no date yet."""
    site: Site | None = None
    """The kind of site, which sets the field failure rates. Without it the higher offshore rates are used, with a
    warning.
    """
    turbine_prefix: Annotated[str, Field(max_length=50, pattern=r"^([^\x00-\x20\x7f/][^\x00-\x1f\x7f/]*)?$")] = ""
    """Text to put before each turbine's name in a pushed export. Names are global, and many farms have a WT01."""


class StoredFarm(FarmSettings, Result):
    """A farm with its turbines."""

    name: str
    """The farm's name."""
    turbines: list[str]
    """The names of its turbines, in order."""


class FarmPage(Page):
    """One page of the list of farms."""

    farms: list[str]
    """The names of the farms on this page, in order."""


class FarmRemoval(Model):
    """The query option of a farm's deletion."""

    turbines: Literal["refuse", "keep", "delete"] = "refuse"
    """If the farm has turbines: refuse, `keep` them without a farm, or `delete` them with all their history."""


class Farm(NamedTuple):
    id: int
    type_id: int
    settings: FarmSettings

    @property
    def membership(self) -> dict[str, int | None]:
        """The values that a turbine's row gets when it joins this farm."""
        since = self.settings.in_service_since
        return {"farm_id": self.id, "type_id": self.type_id, "since_us": to_microseconds(since) if since else None}


def past(since: datetime) -> datetime:
    if to_microseconds(since) > now_us() + CLOCK_SLACK_US:
        raise AnalysisError("This is in the future, so no history would count.", "in_service_since")
    return since


def _find(connection: Connection, name: str) -> Farm | None:
    row = connection.execute(select(farms).where(farms.c.name == name)).first()
    return Farm(row.id, row.type_id, FarmSettings.model_validate_json(row.definition)) if row else None


def find_farm(connection: Connection, name: str, field: str | None = None) -> Farm:
    """Loads a farm by its name, or raises a problem. `field` is where a body names the farm, if it does."""
    caller.require_farm(name)
    if farm := _find(connection, name):
        return farm
    known = connection.execute(select(farms.c.name).where(caller.visible_farms()).limit(1000)).scalars().all()
    advice = f"{suggestion(name, known)} Create it with PUT /v1/farms/{{farm}}."
    raise AnalysisError(f"There is no farm {name!r}. {advice}", field) if field else not_found("farm", name, advice)


def members(connection: Connection, farm: Farm) -> list[str]:
    own = select(turbines.c.name).where(turbines.c.farm_id == farm.id).order_by(turbines.c.name)
    return list(connection.execute(own).scalars())


def put_farm(connection: Connection, name: str, settings: FarmSettings) -> tuple[bool, list[Notice]]:
    """Create or change a farm. Its turbines without a date get the farm's, and go stale. True if it is new."""
    if settings.in_service_since:
        past(settings.in_service_since)
    row = {
        "type_id": type_id(connection, settings.turbine_type, "turbine_type"),
        "definition": settings.model_dump_json(),
    }
    if (old := _find(connection, name)) is None:
        connection.execute(insert(farms), {"name": name, **row})
        return True, []
    connection.execute(update(farms).where(farms.c.id == old.id), row)
    new, own, notices = find_farm(connection, name).membership, turbines.c.farm_id == old.id, []
    if new["since_us"] is not None:
        undated = update(turbines).where(own, turbines.c.since_us.is_(None))
        connection.execute(undated, {"since_us": new["since_us"], "stale": True})
    for column, field in (("type_id", "turbine_type"), ("since_us", "in_service_since")):
        other = select(turbines.c.name).where(own, turbines.c[column] != new[column]).limit(1)
        if new[column] != old.membership[column] and (kept := connection.execute(other).scalar()):
            message = f"Turbines such as {kept!r} keep their '{field}'. Change it with PUT /v1/turbines/{{turbine}}."
            notices.append(Notice(code="turbines_unchanged", message=message))
    return False, notices


def describe_farm(connection: Connection, name: str, notices: list[Notice]) -> StoredFarm:
    farm = find_farm(connection, name)
    return StoredFarm(**dict(farm.settings), name=name, turbines=members(connection, farm), warnings=notices)


def list_farms(connection: Connection, query: PageQuery) -> FarmPage:
    rows, cursors = page(
        connection, select(farms.c.name).where(caller.visible_farms()), [farms.c.name], query, descending=False
    )
    return FarmPage(farms=[row.name for row in rows], **cursors)


def delete_farm(connection: Connection, name: str, removal: FarmRemoval) -> None:
    own = turbines.c.farm_id == (farm := find_farm(connection, name)).id
    if removal.turbines == "delete":
        connection.execute(delete(turbines).where(own))
    elif removal.turbines == "keep":
        connection.execute(update(turbines).where(own), {"farm_id": None})
    elif count := len(members(connection, farm)):
        detail = f"The farm has {count} turbines. Give turbines=keep, or turbines=delete to lose their history too."
        raise Problem(409, "in_use", detail, parameter="turbines")
    connection.execute(delete(farms).where(farms.c.id == farm.id))
