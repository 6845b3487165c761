"""Columns by which the fleet is searched and sorted, filled from each component's stored condition."""

import json

import sqlalchemy as sa
from alembic import op

from engine.base.arrays import FIRST_US, to_microseconds
from service.formats.name_matching import fold

revision = "0002"
down_revision = "0001"

_COMPONENTS = """SELECT components.id, turbines.name AS turbine, components.name, type, condition
    FROM components JOIN turbines ON turbines.id = turbine_id"""
_FILL = "UPDATE components SET label = :label, life_years = :life, last_us = :last WHERE id = :id"


def upgrade() -> None:
    for name, kind, default in (
        ("label", sa.Text, ""),
        ("life_years", sa.Double, "0"),
        ("last_us", sa.BigInteger, "0"),
    ):
        op.add_column("components", sa.Column(name, kind, nullable=False, server_default=default))
    connection = op.get_bind()
    for row in connection.execute(sa.text(_COMPONENTS)).all():
        now = json.loads(row.condition)
        median = now["remaining_life_years"]["p50"]
        derived = {
            "label": "\n".join(fold(word) for word in (row.turbine, row.name, row.type or "")),
            "life": median if median is not None else 1e305 if now["annual_pf"] is None else 1e300,
            "last": to_microseconds(now["last_time"]) if now["last_time"] else FIRST_US,
        }
        connection.execute(sa.text(_FILL), {"id": row.id, **derived})
