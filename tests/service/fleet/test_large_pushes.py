"""Pushes that need several turns, made so by short turns; and the work that must not read the history again."""

import io
import itertools
import json
from contextlib import closing

import numpy as np
import pytest
import rainflow
from sqlalchemy import exc

from engine.base.arrays import END_US, FIRST_US
from service.fleet import (
    aligned_history,
    component_registry,
    component_state,
    events,
    intake,
    push_queue,
    trends,
    uploads,
)
from service.fleet.turbine_registry import delete_turbine, turbine_id
from service.formats.problems import Problem
from service.settings import Settings
from service.storage.upgrade import open_store
from tests.support.client import SN, stamp

LOADS = dict(zip("ABC", np.random.default_rng(2).normal(0, 10, (3, 200)).round(1), strict=True))
QUEUE = ("queued_pushes", "queued_shares", "queued_outcomes")


class Fleet:
    def __init__(self, settings, store):
        self.settings, self.store = settings, store
        for name in LOADS:
            self.put(name)

    def put(self, turbine, **more):
        definition = component_state.parse_definition(json.dumps({"channel": "load", "life_model": SN} | more))
        with self.store.write() as connection:
            component_registry.put_component(connection, turbine, "c", definition)

    def push(self, *more, rows=range(200), **options):
        lines = [f"{name},{stamp(row)},{load[row]}" for row in rows for name, load in LOADS.items()]
        file = io.BytesIO("\n".join(["turbine,time,load", *lines, *more]).encode())
        return uploads.push_to_fleet(self.store, self.settings, file, uploads.FleetPushOptions(**options), None)

    def loads(self, turbine):
        with self.store.read() as connection:
            return aligned_history.whole(connection, turbine_id(connection, turbine), ["load"], FIRST_US, END_US)[1][0]

    def is_whole(self, turbine):
        damage = sum(count * size**4 for size, count in rainflow.count_cycles(LOADS[turbine])) / 1e10
        with self.store.read() as connection:
            found = component_registry.component(connection, turbine, "c").condition.measured_damage
        return np.array_equal(self.loads(turbine), LOADS[turbine]) and found == pytest.approx(damage, rel=1e-12)

    def queued(self):
        with self.store.read() as connection:
            return sum(connection.exec_driver_sql(f"SELECT count(*) FROM {table}").scalar() for table in QUEUE)


@pytest.fixture
def fleet(own_store):
    with closing(open_store((settings := Settings(**own_store)).store_url)) as store:
        yield Fleet(settings, store)


@pytest.fixture(params=["too many cells", "too long"])
def in_turns(request, monkeypatch):
    """One share a turn. With too many cells, each turbine's rows are also cut into three shares."""
    monkeypatch.setattr(intake, "TURN_S", -1)
    monkeypatch.setattr(intake, "_STEP_TURBINES", 1)
    monkeypatch.setattr(push_queue, "MOST_CELLS", 150 if request.param == "too many cells" else 10**6)


def before_second_fold(monkeypatch, store, action):
    """Runs the action once, when a queued push has had a turn and holds no lock."""
    write, turns = store.write, itertools.count()

    def writing(*locks):
        if locks and next(turns) == 2:
            action()
        return write(*locks)

    monkeypatch.setattr(store, "write", writing)


def test_it_is_refused_whole_or_counted_once_whoever_folds_it(fleet, in_turns, monkeypatch):
    fleet.put("D", channel="absent")
    for more, code in (
        ([f"D,{stamp(0)},1"], "no_channel"),
        ([f"C,{stamp(0)},{k}" for k in range(150)], "repeated_times"),
    ):
        with pytest.raises(Problem) as refusal:
            fleet.push(*more)
        assert (refusal.value.document.code, fleet.loads("A").size, fleet.queued()) == (code, 0, 0)
    fleet.push(rows=range(90, 100))
    before_second_fold(monkeypatch, fleet.store, lambda: push_queue.finish_orphans(fleet.store))
    result = fleet.push(f"B,{stamp(3)},77", rows=range(199, -1, -1))
    assert (result.accepted, result.duplicates, result.conflicts, fleet.queued()) == (570, 30, 1, 0)
    assert [(notice.code, notice.message[:11]) for notice in result.warnings] == [("conflict", "Turbine 'B'")]
    assert [own.components["c"].samples for own in result.turbines.values()] == [200] * 3
    assert all(map(fleet.is_whole, LOADS))


def test_one_that_was_cut_off_is_finished_but_not_for_a_new_turbine_of_an_old_name(fleet, in_turns, monkeypatch):
    def fail():
        raise exc.OperationalError("", None, OSError("made up"))

    before_second_fold(monkeypatch, fleet.store, fail)
    with pytest.raises(Problem, match="taken the whole push"):
        fleet.push()
    assert (fleet.loads("A").size > 0, fleet.loads("C").size) == (True, 0)
    with fleet.store.write() as connection:
        delete_turbine(connection, "C")
    fleet.put("C")
    push_queue.finish_orphans(fleet.store)
    assert (fleet.is_whole("A"), fleet.is_whole("B"), fleet.loads("C").size) == (True, True, 0)
    monkeypatch.setattr(push_queue, "_ABANDONED_US", -1)
    push_queue.finish_orphans(fleet.store)
    assert fleet.queued() == 0


def test_new_costs_and_more_plots_read_no_history_and_events_get_the_new_costs(fleet, monkeypatch):
    fleet.push()
    costs, reads, batches = {"costs": {"failure": 9e4, "replacement": 1e4}}, [], component_state.batches
    monkeypatch.setattr(component_state, "batches", lambda *span: reads.append(span) or batches(*span))
    fleet.put("A", **costs)
    with fleet.store.write() as connection:
        now = component_registry.component(connection, "A", "c").condition
        assert (now.money_at_risk, reads) == (9e4 * now.annual_pf, [])
        assert (len({trends.trend_json(connection, "A", "c") for _ in range(3)}), len(reads)) == (1, 1)
        events.add_event(
            connection, "B", "c", events.NewEvent.model_validate({"kind": "replacement", "time": stamp(99)})
        )
    fleet.put("B", **costs)
    with fleet.store.read() as connection:
        then = events.list_events(connection, "B", "c").events[0].root.replaced_part
    assert (then.samples, then.money_at_risk) == (99, 9e4 * then.annual_pf)
