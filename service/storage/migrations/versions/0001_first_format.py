"""The first stored format: the fleet, datasets and jobs."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _required(name: str, kind: Any, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, nullable=False, **options)


def _owner(name: str, table: str, **options: Any) -> sa.Column[Any]:
    return sa.Column(name, sa.Integer, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), nullable=False, **options)


def _numbered(name: str, *parts: Any) -> None:
    op.create_table(name, sa.Column("id", sa.Integer, primary_key=True), *parts, sqlite_autoincrement=True)


def upgrade() -> None:
    _numbered("turbines", _required("name", sa.Text, unique=True))
    _numbered(
        "blocks",
        _owner("turbine_id", "turbines"),
        _required("channel", sa.Text),
        _required("first_us", sa.BigInteger),
        _required("last_us", sa.BigInteger),
        _required("samples", sa.Integer),
        _required("data", sa.LargeBinary),
        sa.UniqueConstraint("turbine_id", "channel", "first_us"),
    )
    _numbered(
        "components",
        _owner("turbine_id", "turbines"),
        _required("name", sa.Text),
        _required("definition", sa.Text),
        sa.Column("since_us", sa.BigInteger),
        _required("risk", sa.Double),
        _required("damage", sa.Double),
        _required("money", sa.Double),
        sa.Column("type", sa.Text),
        _required("findings", sa.Text),
        _required("condition", sa.Text),
        _required("state", sa.Text),
        sa.UniqueConstraint("turbine_id", "name"),
        sa.Index("ix_components_rank", "risk", "damage", "id"),
        sa.Index("ix_components_totals", "type", "turbine_id", "risk", "money"),
    )
    op.create_table(
        "checkpoints",
        _owner("component_id", "components", primary_key=True),
        _required("time_us", sa.BigInteger, primary_key=True),
        _required("state", sa.Text),
    )
    _numbered(
        "events",
        _owner("component_id", "components"),
        _required("kind", sa.Text),
        _required("time_us", sa.BigInteger),
        _required("body", sa.Text),
        sa.Column("condition", sa.Text),
        sa.UniqueConstraint("component_id", "kind", "time_us"),
    )
    _numbered("datasets", _required("uid", sa.Text, unique=True), _required("description", sa.Text))
    op.create_table(
        "dataset_columns",
        _owner("dataset_id", "datasets", primary_key=True),
        _required("position", sa.Integer, primary_key=True),
        _required("data", sa.LargeBinary),
    )
    _numbered(
        "jobs",
        _required("uid", sa.Text, unique=True),
        _required("kind", sa.Text),
        _required("status", sa.Text, index=True),
        _required("progress", sa.Double),
        _required("shard_progress", sa.Double),
        _required("round", sa.Integer),
        _required("served_us", sa.BigInteger),
        _required("created_us", sa.BigInteger),
        sa.Column("started_us", sa.BigInteger),
        sa.Column("finished_us", sa.BigInteger, index=True),
        sa.Column("idempotency_key", sa.Text, unique=True),
        sa.Column("fingerprint", sa.Text),
        sa.Column("error", sa.Text),
    )
    op.create_table(
        "job_payloads",
        _owner("job_id", "jobs", primary_key=True),
        sa.Column("state", sa.Text),
        sa.Column("result", sa.LargeBinary),
        sa.Column("request", sa.LargeBinary),
    )
    op.create_table(
        "job_datasets",
        _owner("job_id", "jobs", primary_key=True),
        _required("dataset_uid", sa.Text, primary_key=True),
    )
    _numbered(
        "tasks",
        _owner("job_id", "jobs", index=True),
        sa.Column("shard", sa.Integer),
        _required("status", sa.Text, index=True),
        _required("claims", sa.Integer),
        _required("losses", sa.Integer),
        sa.Column("sent_us", sa.BigInteger),
        sa.Column("lease_us", sa.BigInteger),
        sa.Column("worker", sa.Text),
        sa.Column("part", sa.Text),
    )
