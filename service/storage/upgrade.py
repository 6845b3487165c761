"""Creating a store, or bringing it up to this version's format."""

from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy.exc import DatabaseError

from service.storage.database import Database, StoreError


def open_store(url: str) -> Database:
    database, config = Database(url), Config()
    config.set_main_option("script_location", str(Path(__file__).parent / "migrations").replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    try:
        database.path.parent.mkdir(parents=True, exist_ok=True)
        with database.write() as connection:
            if (found := MigrationContext.configure(connection).get_current_revision()) and found not in known:
                raise StoreError(f"{database.path} was written by a newer windrel (format {found}); upgrade windrel.")
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    except (OSError, DatabaseError) as error:
        raise StoreError(f"Cannot open {database.path}: {getattr(error, 'orig', error)}") from None
    return database
