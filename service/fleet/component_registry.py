"""A turbine's components: create, read, change, list and delete."""

from sqlalchemy import Connection, delete, func, select

from engine.base.errors import AnalysisError
from engine.base.model import Model
from engine.components.kinds import AnyComponent
from engine.components.scada_component import ScadaComponent
from engine.monitoring.component import WearingPart
from engine.monitoring.remaining_life import Reliability
from service.fleet import equipment
from service.fleet.component_state import Monitored, components_of
from service.fleet.turbine_registry import create_if_new, find_turbine, turbine_id
from service.formats.problems import Problem, not_found
from service.storage.schema import components

MAX_COMPONENTS = 1000


class ComponentList(Model):
    """All the components of one turbine."""

    components: dict[str, AnyComponent]
    """Each component's definition, by its name."""


def component(connection: Connection, turbine: str, name: str) -> Monitored:
    if not (found := components_of(connection, turbine_id(connection, turbine), name)):
        raise not_found("component", name, "Create it with PUT /v1/turbines/{turbine}/components/{component}.")
    return found[0]


def put_component(connection: Connection, turbine: str, name: str, definition: WearingPart) -> bool:
    """Create or change a component, and compute it from the stored history. True if it is new."""
    create_if_new(connection, turbine)
    owner = find_turbine(connection, turbine)
    if owner.type is None and isinstance(definition, ScadaComponent) and definition.lacking:
        lacking = ", ".join(map(repr, definition.lacking))
        raise AnalysisError(f"Give {lacking}; or first give the turbine a type, with PUT /v1/turbines/{{turbine}}.")
    created = not components_of(connection, owner.row.id, name)
    count = select(func.count()).where(components.c.turbine_id == owner.row.id)
    if created and connection.execute(count).scalar_one() >= MAX_COMPONENTS:
        raise Problem(422, "too_many_components", f"A turbine has at most {MAX_COMPONENTS} components.")
    equipment.refresh(owner, {name: definition}, strict=True)
    return created


def list_components(connection: Connection, turbine: str) -> ComponentList:
    found = components_of(connection, turbine_id(connection, turbine))
    return ComponentList.model_validate({"components": {part.row.name: part.definition for part in found}})


def delete_component(connection: Connection, turbine: str, name: str) -> None:
    owner, part = find_turbine(connection, turbine), component(connection, turbine, name)
    connection.execute(delete(components).where(components.c.id == part.row.id))
    if owner.type:
        equipment.refresh(owner)
        if part.row.given is None and components_of(connection, owner.row.id, name):
            detail = f"{name!r} comes from the turbine's type. To go without it, list the others in its 'components'."
            raise Problem(409, "in_use", detail)


def component_reliability(connection: Connection, turbine: str, name: str) -> Reliability:
    found = component(connection, turbine, name).reliability()
    return found.model_copy(update={"warnings": found.warnings + find_turbine(connection, turbine).stale_notices})
