"""Turbine types and farms. Every turbine is marked stale, so that its components gain the guards by replay."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

_ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")
_NAME = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    for table in ("turbine_types", "farms"):
        owner = [sa.Column("type_id", _ID, sa.ForeignKey("turbine_types.id"), nullable=False)] * (table == "farms")
        op.create_table(
            table,
            sa.Column("id", _ID, primary_key=True),
            sa.Column("name", _NAME, nullable=False, unique=True),
            *owner,
            sa.Column("definition", sa.Text, nullable=False),
            sqlite_autoincrement=True,
        )
    op.create_table(
        "weekly_temperatures",
        sa.Column("turbine_id", _ID, sa.ForeignKey("turbines.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("week", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    # In plain SQL, as Alembic would copy SQLite's table to add a foreign key.
    id_type = _ID.compile(op.get_bind().dialect)
    for column, table in (("farm_id", "farms"), ("type_id", "turbine_types")):
        op.execute(f"ALTER TABLE turbines ADD COLUMN {column} {id_type} REFERENCES {table} (id)")
    op.add_column("turbines", sa.Column("since_us", sa.BigInteger))
    op.add_column("turbines", sa.Column("stale", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("turbines", sa.Column("equipment", sa.Text))
    for column in ("farm_id", "type_id", "stale"):
        op.create_index(f"ix_turbines_{column}", "turbines", [column])
    op.add_column("components", sa.Column("given", sa.Text))
    op.add_column("components", sa.Column("channels", sa.Text))
    op.execute("UPDATE components SET given = definition")
    op.execute("UPDATE turbines SET stale = TRUE")
    op.execute("DELETE FROM checkpoints")
