"""Pushes that share a commit, in one process with a real store."""

import asyncio
from contextlib import closing

import numpy as np
import pytest
import rainflow
from sqlalchemy import event

from service.analyses import compiling
from service.api.group_commit import GroupCommit
from service.fleet import component_registry, push_queue
from service.fleet.component_state import Definition
from service.fleet.ingest import Samples
from service.fleet.intake import Share, Terms
from service.fleet.joint_update import JointUpdate
from service.storage.database import turbine_lock
from service.storage.upgrade import open_store

LOAD, NAMES = np.random.default_rng(3).normal(0, 10, 41), [f"T{k}" for k in range(6)]
PART = {"channel": "load", "life_model": {"kind": "sn_curve", "slope": 3, "log10_k": 9}}


def share(name, rows):
    samples = Samples(np.arange(LOAD.size) * 10**6, {"load": LOAD}, ["load"])
    return Share(name, samples, np.array(rows), Terms(replace=False, minimal=False))


@pytest.fixture
def store(tmp_path):
    with closing(open_store(f"sqlite:///{tmp_path}/windrel.db")) as store:
        for name in NAMES:
            with store.write(turbine_lock(name)) as connection:
                component_registry.put_component(connection, name, "c", Definition.model_validate(PART).root)
        push_queue.store(store, [share(name, range(40)) for name in NAMES])
        yield store


def push_last_rows(store):
    """Each push comes one pass of the event loop after the one before, as requests from several sockets do."""

    async def push(group, place):
        for _ in range(place):
            await asyncio.sleep(0)
        return await group.store(share(NAMES[place], [40]))

    async def everyone():
        group = GroupCommit(store)
        return await asyncio.gather(*(push(group, place) for place in range(len(NAMES))))

    damage = sum(count * size**3 for size, count in rainflow.count_cycles(LOAD)) / 1e9
    assert [own.components["c"].measured_damage for own in asyncio.run(everyone())] == pytest.approx([damage] * 6)


def test_pushes_that_follow_each_other_closely_share_one_commit(store):
    commits = []
    event.listen(store._engine, "commit", commits.append)
    push_last_rows(store)
    assert len(commits) == 1


def test_pushes_do_not_wait_for_the_array_pass_to_compile(store, monkeypatch):
    monkeypatch.setitem(compiling._children, "array_pass", None)
    monkeypatch.setattr(JointUpdate, "add", lambda *_: pytest.fail("The array pass was used."))
    push_last_rows(store)
