"""The tables as the newest migration leaves them. Times are microseconds since 1970, UTC."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
    false,
)

metadata = MetaData()
_ID = BigInteger().with_variant(Integer, "sqlite")
_NAME = Text().with_variant(Text(collation="C"), "postgresql")


def _required(name: str, kind: Any, **options: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **options)


def _owner(name: str, table: str, **options: Any) -> Column[Any]:
    return Column(name, _ID, ForeignKey(f"{table}.id", ondelete="CASCADE"), nullable=False, **options)


def _maker() -> Column[Any]:
    """Defines the column of the key that made a row; null without a key, and for the rows of earlier releases."""
    return Column("key_id", BigInteger, index=True)


def _numbered(name: str, *parts: Any) -> Table:
    """Defines a table whose ids are never used again, so that a stale one cannot name another row."""
    return Table(name, metadata, Column("id", _ID, primary_key=True), *parts, sqlite_autoincrement=True)


turbine_types = _numbered("turbine_types", _required("name", _NAME, unique=True), _required("definition", Text))

farms = _numbered(
    "farms",
    _required("name", _NAME, unique=True),
    Column("type_id", _ID, ForeignKey("turbine_types.id"), nullable=False),
    _required("definition", Text),
)

turbines = _numbered(
    "turbines",
    _required("name", _NAME, unique=True),
    Column("pushed_us", BigInteger),
    Column("farm_id", _ID, ForeignKey("farms.id"), index=True),
    Column("type_id", _ID, ForeignKey("turbine_types.id"), index=True),
    Column("since_us", BigInteger),
    # True while its components wait to be brought in line with its type, its date or this release.
    _required("stale", Boolean, server_default=false(), index=True),
    Column("equipment", Text),
)

weekly_temperatures = Table(
    "weekly_temperatures",
    metadata,
    _owner("turbine_id", "turbines", primary_key=True),
    _required("week", Integer, primary_key=True),
    _required("data", LargeBinary),
)

blocks = _numbered(
    "blocks",
    _owner("turbine_id", "turbines"),
    _required("channel", _NAME),
    _required("first_us", BigInteger),
    _required("last_us", BigInteger),
    _required("samples", Integer),
    _required("data", LargeBinary),
    UniqueConstraint("turbine_id", "channel", "first_us"),
)

# A turbine's latest rows, until they are folded into its blocks.
tails = Table(
    "tails",
    metadata,
    _owner("turbine_id", "turbines", primary_key=True),
    _required("channels", Text),
    _required("last_us", BigInteger),
    _required("room", Integer),
    _required("data", LargeBinary),
)

# A push that is too long for one transaction, until it is answered.
queued_pushes = _numbered(
    "queued_pushes",
    _required("touched_us", BigInteger),
    # The highest id of a turbine when the push was accepted; null until then.
    Column("newest_turbine", BigInteger),
    # The number of its shares that are in the history.
    _required("folded", Integer),
)
queued_shares, queued_outcomes = (
    Table(
        name,
        metadata,
        _owner("push_id", "queued_pushes", primary_key=True),
        _required("first_share", Integer, primary_key=True),
        _required("data", LargeBinary),
    )
    for name in ("queued_shares", "queued_outcomes")
)

components = _numbered(
    "components",
    _owner("turbine_id", "turbines"),
    _required("name", _NAME),
    # As the user put it; null for one that comes from the turbine's type. All the rest is derived.
    Column("given", Text),
    _required("definition", Text),
    # The stored names of the definition's channels; null where an earlier release derived the state.
    Column("channels", Text),
    Column("since_us", BigInteger),
    Column("type", _NAME),
    _required("findings", Text),
    _required("condition", Text),
    # A `DamageState`; or where its standing has that `packed`, the rest of it.
    _required("state", Text),
    _required("label", Text, server_default=""),
    UniqueConstraint("turbine_id", "name"),
    Index("ix_components_type", "type", "turbine_id", "id"),
)

# What every push changes of a component. It is apart, so that a push to many rewrites few pages.
standings = Table(
    "standings",
    metadata,
    _owner("component_id", "components", primary_key=True),
    _required("risk", Double),
    _required("damage", Double),
    _required("money", Double),
    _required("life_years", Double),
    _required("last_us", BigInteger),
    # False while the component's `condition` is older than this. It is then worked out whenever it is read.
    _required("assessed", Boolean),
    Column("packed", LargeBinary),
    Index("ix_standings_rank", "risk", "damage", "component_id"),
)

checkpoints = Table(
    "checkpoints",
    metadata,
    _owner("component_id", "components", primary_key=True),
    _required("time_us", BigInteger, primary_key=True),
    _required("state", Text),
)

events = _numbered(
    "events",
    _owner("component_id", "components"),
    _required("kind", Text),
    _required("time_us", BigInteger),
    _required("body", Text),
    Column("condition", Text),
    UniqueConstraint("component_id", "kind", "time_us"),
)

status_logs = Table(
    "status_logs",
    metadata,
    _owner("turbine_id", "turbines", primary_key=True),
    _required("revision", Text),
    # Derived: the stops as JSON, and a digest of the rules by which they were found.
    _required("found_with", Text),
    _required("stops", Text),
    # As pushed: the time that the exports spanned as JSON, and the rows as Parquet.
    _required("spans", Text),
    _required("log_rows", LargeBinary),
)

stoppage_corrections = Table(
    "stoppage_corrections",
    metadata,
    _owner("turbine_id", "turbines", primary_key=True),
    _required("start_us", BigInteger, primary_key=True),
    _required("end_us", BigInteger),
    Column("category", Text),
    Column("subassembly", Text),
    Column("note", Text),
)

datasets = _numbered("datasets", _required("uid", Text, unique=True), _required("description", Text), _maker())

dataset_columns = Table(
    "dataset_columns",
    metadata,
    _owner("dataset_id", "datasets", primary_key=True),
    _required("position", Integer, primary_key=True),
    _required("data", LargeBinary),
)

jobs = _numbered(
    "jobs",
    _required("uid", Text, unique=True),
    _required("kind", Text),
    _required("status", Text, index=True),
    _required("progress", Double),
    _required("shard_progress", Double),
    _required("round", Integer),
    _required("served_us", BigInteger),
    _required("created_us", BigInteger),
    Column("started_us", BigInteger),
    Column("finished_us", BigInteger, index=True),
    Column("idempotency_key", Text, unique=True),
    Column("fingerprint", Text),
    Column("error", Text),
    _required("worked_s", Double, server_default="0"),
    _maker(),
)

# Apart from `jobs`, whose rows are rewritten after every shard.
job_payloads = Table(
    "job_payloads",
    metadata,
    _owner("job_id", "jobs", primary_key=True),
    Column("state", Text),
    Column("result", LargeBinary),
    Column("request", LargeBinary),
)

job_datasets = Table(
    "job_datasets",
    metadata,
    _owner("job_id", "jobs", primary_key=True),
    _required("dataset_uid", Text, primary_key=True),
)

tasks = _numbered(
    "tasks",
    _owner("job_id", "jobs", index=True),
    Column("shard", Integer),
    _required("status", Text, index=True),
    _required("claims", Integer),
    _required("losses", Integer),
    Column("sent_us", BigInteger),
    Column("lease_us", BigInteger),
    Column("worker", Text),
    Column("part", Text),
)

keys = _numbered(
    "keys",
    _required("name", Text),
    _required("digest", Text, unique=True),
    _required("scopes", Text),
    Column("turbines", Text),
    _required("created_us", BigInteger),
    Column("revoked_us", BigInteger),
    Column("farms", Text),
)

sessions = Table(
    "sessions",
    metadata,
    Column("digest", Text, primary_key=True),
    _owner("key_id", "keys"),
    _required("expires_us", BigInteger),
)

store_notes = Table("store_notes", metadata, Column("name", Text, primary_key=True), _required("value", Text))
