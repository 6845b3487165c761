"""Gathering what is stored of a turbine or a farm, for its reliability as a whole."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection, select

from engine.downtime.failure_rates import logged_failures
from engine.downtime.stoppages import TurbineStops
from engine.turbines.field_rates import LoggedFailures, Site
from engine.turbines.signals import Recognition
from engine.turbines.sister_turbines import Comparison
from engine.turbines.turbine_reliability import TurbineRecord
from service.fleet import farms, temperatures, turbine_registry
from service.fleet.component_state import components_of
from service.fleet.equipment import Turbine
from service.fleet.farms import FarmSettings
from service.status_logs import log_store
from service.storage import schema
from service.storage.schema import turbines


def members(connection: Connection, farm_id: int) -> list[Turbine]:
    own = select(turbines).where(turbines.c.farm_id == farm_id).order_by(turbines.c.name)
    return [Turbine(connection, row) for row in connection.execute(own).all()]


def _compared(connection: Connection, sisters: Sequence[Turbine]) -> dict[str, Comparison]:
    """Compares each turbine's temperatures with its sisters', which are the turbines of its farm and type."""
    by_type: dict[int, dict[str, tuple[int, Recognition]]] = defaultdict(dict)
    for turbine in sisters:
        by_type[turbine.row.type_id][turbine.row.name] = turbine.row.id, turbine.equipment.found
    return {name: own for alike in by_type.values() for name, own in temperatures.compared(connection, alike).items()}


def _logged(connection: Connection, sisters: Sequence[Turbine]) -> dict[int, LoggedFailures | None]:
    """Counts the failures in the log of each type's turbines."""
    stops, by_type = log_store.stops_of(connection, sisters), defaultdict[int, dict[str, TurbineStops]](dict)
    for turbine in sisters:
        by_type[turbine.row.type_id][turbine.row.name] = stops[turbine.row.name]
    return {kind: logged_failures(alike) for kind, alike in by_type.items()}


def _record(
    turbine: Turbine,
    site: Site | None,
    sisters: Comparison | None,
    logged: LoggedFailures | None,
    forecasts: bool = False,
) -> TurbineRecord:
    parts = components_of(turbine.connection, turbine.row.id)
    return TurbineRecord(
        name=turbine.row.name,
        turbine_type=turbine.type.definition if turbine.type else None,
        site=site,
        dated=turbine.since is not None,
        parts={part.row.name: (part.definition, part.reliability() if forecasts else part.condition) for part in parts},
        notices=turbine.notices,
        found=turbine.equipment.found,
        sisters=sisters,
        logged=logged,
    )


def turbine_record(connection: Connection, name: str) -> TurbineRecord:
    turbine = turbine_registry.find_turbine(connection, name)
    if (farm_id := turbine.row.farm_id) is None:
        return _record(turbine, None, None, _logged(connection, [turbine])[turbine.row.type_id])
    settings = connection.execute(select(schema.farms.c.definition).where(schema.farms.c.id == farm_id)).scalar_one()
    sisters = [other for other in members(connection, farm_id) if other.row.type_id == turbine.row.type_id]
    return _record(
        turbine,
        FarmSettings.model_validate_json(settings).site,
        _compared(connection, sisters)[name],
        _logged(connection, sisters)[turbine.row.type_id],
    )


def farm_records(connection: Connection, name: str, *, forecasts: bool = False) -> list[TurbineRecord]:
    farm = farms.find_farm(connection, name)
    own = members(connection, farm.id)
    compared, logged, site = _compared(connection, own), _logged(connection, own), farm.settings.site
    return [
        _record(turbine, site, compared[turbine.row.name], logged[turbine.row.type_id], forecasts) for turbine in own
    ]
