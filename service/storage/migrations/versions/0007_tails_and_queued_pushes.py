"""Each turbine's latest rows, each component's standing, and the queue of pushes that are too long for one transaction.

The figures that rank a component move to its standing. A turbine gets its tail, and a component its packed state,
with the next push.
"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_ID = sa.BigInteger().with_variant(sa.Integer, "sqlite")


_FIGURES = ("risk", "damage", "money", "life_years")


def _owner(name: str, table: str) -> sa.Column[int]:
    return sa.Column(name, _ID, sa.ForeignKey(f"{table}.id", ondelete="CASCADE"), nullable=False, primary_key=True)


def _move_standings() -> None:
    op.create_table(
        "standings",
        _owner("component_id", "components"),
        *(sa.Column(name, sa.Double, nullable=False) for name in _FIGURES),
        sa.Column("last_us", sa.BigInteger, nullable=False),
        sa.Column("assessed", sa.Boolean, nullable=False),
        sa.Column("packed", sa.LargeBinary),
    )
    moved = ", ".join((*_FIGURES, "last_us"))
    op.execute(f"INSERT INTO standings (component_id, {moved}, assessed) SELECT id, {moved}, true FROM components")
    op.create_index("ix_standings_rank", "standings", ["risk", "damage", "component_id"])
    op.drop_index("ix_components_rank")
    op.drop_index("ix_components_totals")
    for name in (*_FIGURES, "last_us"):
        op.execute(f"ALTER TABLE components DROP COLUMN {name}")
    op.create_index("ix_components_type", "components", ["type", "turbine_id", "id"])


def upgrade() -> None:
    _move_standings()
    op.create_table(
        "tails",
        _owner("turbine_id", "turbines"),
        sa.Column("channels", sa.Text, nullable=False),
        sa.Column("last_us", sa.BigInteger, nullable=False),
        sa.Column("room", sa.Integer, nullable=False),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "queued_pushes",
        sa.Column("id", _ID, primary_key=True),
        sa.Column("touched_us", sa.BigInteger, nullable=False),
        sa.Column("newest_turbine", sa.BigInteger),
        sa.Column("folded", sa.Integer, nullable=False),
        sqlite_autoincrement=True,
    )
    for table in ("queued_shares", "queued_outcomes"):
        op.create_table(
            table,
            _owner("push_id", "queued_pushes"),
            sa.Column("first_share", sa.Integer, nullable=False, primary_key=True),
            sa.Column("data", sa.LargeBinary, nullable=False),
        )
