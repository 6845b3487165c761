import sqlite3
from contextlib import closing

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from hypothesis import given
from hypothesis import strategies as st

from service.storage.database import StoreError
from service.storage.packing import pack_samples, unpack_samples
from service.storage.schema import metadata
from service.storage.upgrade import open_store


def test_the_migrations_build_the_schema_and_commits_are_synced(tmp_path):
    open_store(f"sqlite:///{tmp_path}/a?b%/s.db").close()
    with open_store(f"sqlite:///{tmp_path}/a?b%/s.db").read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def test_a_store_from_a_newer_version_is_refused_untouched(tmp_path):
    path = tmp_path / "s.db"
    open_store(f"sqlite:///{path}").close()
    with closing(sqlite3.connect(path)) as store, store:
        store.execute("UPDATE alembic_version SET version_num = '9999'")
    before = path.read_bytes()
    with pytest.raises(StoreError, match="newer"):
        open_store(f"sqlite:///{path}")
    assert path.read_bytes() == before


@given(st.lists(st.tuples(st.integers(-(2**60), 2**60), st.floats()), min_size=1), st.integers(1, 1500), st.booleans())
def test_packing_is_lossless(rows, repeats, compress):
    times, values = (np.tile(np.array(column), repeats) for column in zip(*rows, strict=True))
    back = unpack_samples(pack_samples(times, values, compress=compress))
    assert (back[0].tobytes(), back[1].tobytes()) == (times.tobytes(), values.tobytes())
