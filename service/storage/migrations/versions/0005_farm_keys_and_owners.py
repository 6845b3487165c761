"""Keys that are limited to farms, the key that made each job and dataset, and the store's notes about itself.

Existing keys get no limit, and existing jobs and datasets no key, so every key keeps its rights.
"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("keys", sa.Column("farms", sa.Text))
    for table in ("jobs", "datasets"):
        op.add_column(table, sa.Column("key_id", sa.BigInteger))
        op.create_index(f"ix_{table}_key_id", table, ["key_id"])
    op.create_table(
        "store_notes",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
    )
