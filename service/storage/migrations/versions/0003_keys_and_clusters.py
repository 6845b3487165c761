"""Keys and their browser sessions, the time of each turbine's last push, and the time that a job has used."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_NUMBERED = ("turbines", "blocks", "components", "events", "datasets", "jobs", "tasks")
_OWNED = {
    "turbine_id": ("blocks", "components"),
    "component_id": ("checkpoints", "events"),
    "dataset_id": ("dataset_columns",),
    "job_id": ("job_payloads", "job_datasets", "tasks"),
}
_SORTED = (("turbines", "name"), ("components", "name"), ("components", "type"), ("blocks", "channel"))


def _like_sqlite() -> None:
    """Ids of 64 bits, and names in the order of their code points."""
    for table in _NUMBERED:
        op.alter_column(table, "id", type_=sa.BigInteger)
        op.execute(f"ALTER SEQUENCE {table}_id_seq AS bigint")
    for column, tables in _OWNED.items():
        for table in tables:
            op.alter_column(table, column, type_=sa.BigInteger)
    for table, column in _SORTED:
        op.alter_column(table, column, type_=sa.Text(collation="C"))


def upgrade() -> None:
    if op.get_bind().dialect.name == "postgresql":
        _like_sqlite()
    op.add_column("turbines", sa.Column("pushed_us", sa.BigInteger))
    op.add_column("jobs", sa.Column("worked_s", sa.Double, nullable=False, server_default="0"))
    op.create_table(
        "keys",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("digest", sa.Text, nullable=False, unique=True),
        sa.Column("scopes", sa.Text, nullable=False),
        sa.Column("turbines", sa.Text),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.Column("revoked_us", sa.BigInteger),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "sessions",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("key_id", _ID, sa.ForeignKey("keys.id", ondelete="CASCADE"), nullable=False),
        sa.Column("expires_us", sa.BigInteger, nullable=False),
    )
