"""An export pushed to a farm. The turbines that it names join the farm if they are new."""

import re
from collections.abc import Collection, Container, Mapping
from typing import IO

import numpy as np
from sqlalchemy import Connection, insert, select

from engine.base.arrays import Ints
from engine.turbines.turbine_type import NAME_PATTERN
from service.fleet import farms
from service.fleet.columns import read_samples, require_time
from service.fleet.component_state import parse_definition
from service.fleet.farms import Farm
from service.fleet.ingest import PushCounts, require_signal
from service.fleet.turbine_types import load_type, types_of
from service.fleet.uploads import PushOptions, SeveralTurbines, is_json, read_fleet_json, store_several
from service.formats import name_matching
from service.formats.problems import Problem
from service.settings import Settings
from service.storage import schema
from service.storage.database import FARMS, Database
from service.storage.schema import components, turbines
from service.tables.containers import unpacked
from service.tables.options import unreadable
from service.tables.reader import Table, read_table

_TITLE = re.compile(r"(?:wind )?(?:turbine|wtg|asset)(?: name| id)? ?[:=] *(.+)", re.IGNORECASE)


def rows_by_label(table: Table, stated: str | None) -> dict[str, Ints]:
    """Finds the rows of each turbine that the file names, in a column or in its title; empty if it names none."""
    every = np.arange(require_time(table).microseconds.size)
    if table.turbines:
        return dict(zip(table.turbines.names, table.turbines.rows(), strict=True))
    titled = {found[1].strip() for title in table.grid.titles if (found := _TITLE.fullmatch(title.strip("# ")))}
    if stated is None and len(titled) == 1:
        stated = titled.pop()
    return {} if stated is None else {stated: every}


def rows_by_turbine(labelled: Mapping[str, Ints], prefix: str, members: Collection[str]) -> dict[str, Ints]:
    """Gives each label's rows under the name of the turbine that it means, a member of the farm or a new one."""
    rows: dict[str, Ints] = {}
    spelt, labels = {name_matching.fold(name): name for name in members}, dict[str, str]()
    for label, own in labelled.items():
        plain = label.replace("/", "-")  # a route cannot hold a slash
        # A turbine that joined before the prefix was set keeps its name, and one that has the prefix gets no second.
        choices = [prefix + plain] + [plain] * (not (prefix[-1:].isalnum() and plain.startswith(prefix)))
        known = (name if name in members else spelt.get(name_matching.fold(name)) for name in choices)
        name = next(filter(None, known), choices[0])
        if len(name) > 100 or name in (".", "..") or not re.fullmatch(NAME_PATTERN, name):
            detail = f"{name!r:.120} cannot be a turbine's name, which has 1 to 100 printable characters."
            raise unreadable(f"{detail} If the column does not name turbines, give 'turbine_column'.", "turbine_column")
        if (other := labels.setdefault(name, label)) != label and name_matching.fold(other) != name_matching.fold(
            label
        ):
            raise unreadable(f"{other!r} and {label!r} would both be the turbine {name!r}; rename one.")
        spelt.setdefault(name_matching.fold(name), name)
        rows[name] = np.concatenate([rows[name], own]) if name in rows else own
    return rows


def join_farm(connection: Connection, farm: Farm, pushed: Collection[str]) -> None:
    """Adds the new turbines of a push to the farm. Two turbines of one name are never merged."""
    own = set(farms.members(connection, farm))
    if not (new := {name_matching.fold(name): name for name in pushed if name not in own}):
        return
    everyone = select(turbines.c.name, schema.farms.c.name.label("farm")).outerjoin_from(turbines, schema.farms)
    for row in connection.execute(everyone).all():
        if row.name not in own and name_matching.fold(row.name) in new:
            holder = f"Farm {row.farm!r} has" if row.farm else "Outside any farm there is"
            raise Problem(
                409,
                "name_taken",
                f"{holder} a turbine {row.name!r} already, and names are global. Nothing was stored. If this is "
                "another turbine, give this farm a 'turbine_prefix' with PUT /v1/farms/{farm}. If it is the same one, "
                "move it here with PUT /v1/turbines/{turbine}.",
            )
    connection.execute(insert(turbines), [{"name": name, "stale": True, **farm.membership} for name in new.values()])


def push_to_farm(
    database: Database,
    settings: Settings,
    name: str,
    body: IO[bytes],
    options: PushOptions,
    only: Container[str] | None,
    *,
    minimal: bool = False,
) -> PushCounts:
    """Stores an export for a farm's turbines. `only` are the turbines that the caller may push to."""
    with database.read() as connection:
        farm = farms.find_farm(connection, name)
        members, design = dict.fromkeys(farms.members(connection, farm)), load_type(connection, farm.type_id).definition
        own = select(components.c.definition).distinct().join(turbines).where(turbines.c.farm_id == farm.id)
        parts = map(parse_definition, connection.execute(own).scalars().all())
        wanted = sorted(design.named_columns.union(*(part.named_columns for part in parts)))
    prefix = farm.settings.turbine_prefix
    labels = [member.removeprefix(prefix) for member in members]

    def by_name(labelled: Mapping[str, Ints], _: object = None) -> dict[str, Ints]:
        if not (rows := rows_by_turbine(labelled, prefix, members)):
            detail = "Nothing says which turbine this is. Name their column with 'turbine_column', or the file's "
            raise unreadable(f"{detail}only turbine with 'turbine'.", "turbine")
        if forbidden := [turbine for turbine in rows if only is not None and turbine not in only]:
            raise Problem(403, "forbidden", f"This key may not push to turbine {forbidden[0]!r}.")
        return rows

    def join(connection: Connection) -> None:
        join_farm(connection, farms.find_farm(connection, name), pushed.pieces)

    with unpacked(body, settings.max_file_bytes) as file:
        if is_json(file):
            pushed = read_fleet_json(database, settings, file, options, by_name)
        else:
            limit = settings.max_file_bytes
            with read_table(file, options, limit, channels=wanted, turbines=labels, naming=True) as table:
                rows = by_name(rows_by_label(table, options.turbine))
                pushed = SeveralTurbines.of_table(
                    read_samples(table, wanted, [design, *types_of(database, rows)]), rows
                )
    joining = pushed.pieces.keys() - members
    for samples in {id(own): own for own, _ in (pushed.pieces[turbine] for turbine in sorted(joining))}.values():
        filled = [column for column, values in samples.channels.items() if not np.isnan(values).all()]
        require_signal(design, wanted, filled, samples.offered)
    return store_several(database, pushed, options, minimal, [FARMS] * bool(joining), join)
