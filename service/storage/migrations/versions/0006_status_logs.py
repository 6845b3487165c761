"""Status logs, and the corrections of their stoppages.

Every turbine goes stale, so that its components are computed anew: inspections and converters give other results now.
"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def _turbine() -> sa.Column[int]:
    kind = sa.BigInteger().with_variant(sa.Integer, "sqlite")
    return sa.Column("turbine_id", kind, sa.ForeignKey("turbines.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "status_logs",
        _turbine(),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("revision", "found_with", "stops", "spans")),
        sa.Column("log_rows", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "stoppage_corrections",
        _turbine(),
        sa.Column("start_us", sa.BigInteger, primary_key=True),
        sa.Column("end_us", sa.BigInteger, nullable=False),
        *(sa.Column(name, sa.Text) for name in ("category", "subassembly", "note")),
    )
    op.execute(sa.table("turbines", sa.column("stale", sa.Boolean)).update().values(stale=True))
