import contextlib
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pytest
import rainflow as peer
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.processes import until
from tests.support.client import SN, Turbine, codes, example, ok, problem, stamp

WALK = np.random.default_rng(3).normal(size=20_000).cumsum().round(2)


def peer_damage(values):
    return sum(count * size**4 for size, count in peer.count_cycles(values)) / 1e10


def pushed_once(http, values):
    clean = Turbine(http)
    clean.push(range(len(values)), values)
    return clean.reliability()


def test_one_push_is_counted_as_the_rainflow_package_counts_it(http):
    turbine = Turbine(http)
    answer = turbine.push(range(WALK.size + 1), [*WALK, None])
    assert [answer[count] for count in ("accepted", "duplicates", "conflicts", "missing")] == [WALK.size, 0, 0, 1]
    state = turbine.reliability()
    assert state["measured_damage"] == pytest.approx(peer_damage(WALK), rel=1e-12)
    assert answer["components"]["c"] == {
        name: value for name, value in state.items() if name not in ("forecast", "life_used", "target_annual_pf")
    }


@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.integers(0, WALK.size - 1), st.integers(1, 9000), st.integers(1, 3)), max_size=8),
    st.booleans(),
)
def test_any_pieces_in_any_order_equal_one_clean_push(http, pieces, backwards):
    turbine, sent = Turbine(http), np.zeros(WALK.size, dtype=bool)
    for start, length, stride in pieces:
        rows = np.arange(start, min(start + length, WALK.size), stride)[:: -1 if backwards else 1]
        answer = turbine.push(rows, WALK[rows])
        assert (answer["accepted"], answer["duplicates"]) == ((~sent[rows]).sum(), sent[rows].sum())
        sent[rows] = True
    turbine.push(np.flatnonzero(~sent), WALK[~sent])
    assert turbine.reliability() == pushed_once(http, WALK)
    assert turbine.history()["channels"]["load"] == WALK.tolist()


def test_the_residue_carries_a_slow_cycle_across_single_samples(http):
    turbine, values = Turbine(http), [0, 1, 2, 3, 4, 5, 4, 3, 2, 1, 0]
    for index, value in enumerate(values):
        turbine.push([index], [value])
    assert turbine.reliability()["measured_damage"] == pytest.approx(5**4 / 1e10)


def test_concurrent_repeated_pushes_count_each_sample_once(http):
    turbine, pieces = Turbine(http), np.array_split(np.arange(6000), 30) * 2
    np.random.default_rng(0).shuffle(pieces)
    with ThreadPoolExecutor(8) as pool:
        assert sum(pool.map(lambda rows: turbine.push(rows, WALK[rows])["accepted"], pieces)) == 6000
    assert turbine.reliability() == pushed_once(http, WALK[:6000])


def test_what_was_acknowledged_survives_kill_9(own_server):
    server = own_server()
    turbine, acknowledged = Turbine(server.http), []

    def keep_pushing():
        with contextlib.suppress(httpx.TransportError):
            for rows in np.array_split(np.arange(WALK.size), 2000):
                turbine.push(rows, WALK[rows])
                acknowledged.extend(rows)

    pusher = threading.Thread(target=keep_pushing)
    pusher.start()
    until(lambda: len(acknowledged) > 1500)
    server.kill()
    pusher.join()
    server.start()
    state = turbine.reliability()
    assert state["samples"] - len(acknowledged) in (0, 10)  # the one in flight is stored whole or not at all
    assert state["measured_damage"] == pytest.approx(peer_damage(WALK[: state["samples"]]), rel=1e-12)


def test_a_conflict_keeps_the_stored_value_unless_told_to_replace(http):
    turbine = Turbine(http)
    turbine.push(range(WALK.size), WALK)
    before, corrected = turbine.reliability(), WALK.copy()
    corrected[12_345] = 500
    answer = turbine.push([12_344, 12_345], corrected[12_344:12_346])
    assert (answer["accepted"], answer["duplicates"], answer["conflicts"], codes(answer)) == (0, 1, 1, {"conflict"})
    assert turbine.reliability() == before
    turbine.push([12_345], [500], on_conflict="replace")
    assert turbine.reliability() == pushed_once(http, corrected)


@pytest.mark.parametrize(("options", "kept"), [({}, 1), ({"on_conflict": "replace"}, 2)])
def test_a_time_repeated_within_a_push(http, options, kept):
    turbine = Turbine(http)
    answer = turbine.push([0, 1, 0, 1], [1, 5, 2, 5], **options)
    assert (answer["accepted"], answer["duplicates"], answer["conflicts"], codes(answer)) == (2, 1, 1, {"conflict"})
    assert turbine.history()["channels"] == {"load": [kept, 5]}


def test_one_push_feeds_every_component_and_stores_only_their_channels(http):
    turbine = Turbine(http)
    for name, channel in (("twin", "load"), ("igbt", "igbt_junction_c"), ("gear", "Oil Temp")):
        ok(http.put(f"{turbine.path}/components/{name}", json={"channel": channel, "life_model": SN}), 201)
    body = example("history")
    body["channels"] |= {"LOAD ": [0, 1, 0, 1], "unused": [1, 2, 3, 4]}
    answer = ok(http.post(f"{turbine.path}/history", json=body))
    assert {name: state["samples"] for name, state in answer["components"].items()} == {
        "c": 4,
        "gear": 0,
        "igbt": 3,
        "twin": 4,
    }
    assert (answer["accepted"], answer["missing"], codes(answer)) == (7, 1, {"channel_missing"})
    assert turbine.history()["channels"] == {"igbt_junction_c": [48.5, 91, None, 55.2], "load": [0, 1, 0, 1]}


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ({"time": [stamp(5), "noon"], "channels": {"load": [1, 2]}}, "/time/1"),
        ({"time": [stamp(5)], "channels": {"load": [1, 2]}}, "2 values for 1 times"),
        ({"time": [stamp(5)], "channels": {"lode": [1]}}, "Did you mean 'lode'"),
        ({"start": stamp(5), "channels": {"load": [1]}}, "'step_s'"),
        ({"start": stamp(5), "step_s": 1e9, "channels": {"load": [1] * 10}}, "2199"),
        (f"time,load\n{stamp(5)},1\n{stamp(6)},error\n", "Row 3, column 'load'"),
        ("load\n1\n2\n", "time_column"),
        ("Time,load\n0,1\n1,2\n", "'start'"),
        (f"logger,server,load\n{stamp(5)},{stamp(6)},1\n", "Both 'logger' and 'server'"),
        ("time,load\n" + "".join(f"2024-02-01,{k}\n" for k in range(30)), "share their time"),
        ("", "empty"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_refused_push_stores_nothing(http, content, said):
    turbine = Turbine(http)
    turbine.push([0, 1], [0, 1])
    assert said in problem(turbine.send(content if isinstance(content, str) else json.dumps(content)))["detail"]
    assert turbine.history()["time"] == [stamp(0), stamp(1)]


def test_json_takes_no_file_options_and_an_unknown_turbine_no_push(http):
    assert "'timezone'" in problem(Turbine(http).send(json.dumps(example("history")), timezone="Europe/Oslo"))["detail"]
    for content in (json.dumps(example("history")), "time,load\n2024-01-01,1\n"):
        problem(http.post("/v1/turbines/unheard-of/history", content=content), 404)


def test_a_spike_is_warned_about_until_a_plausible_range_leaves_it_out(http):
    turbine = Turbine(http)
    assert "-9999" in turbine.push(range(4), [20, -9999, 30, 20])["warnings"][0]["message"]
    assert "likely_placeholder" in codes(turbine.reliability())
    turbine.put(plausible_range={"lower": -40, "upper": 150})
    state = turbine.reliability()
    assert (state["samples"], state["implausible_samples"], state["measured_damage"]) == (3, 1, pytest.approx(1e-6))
    assert "implausible_values" in codes(state)
    assert "likely_placeholder" not in codes(state)


def test_history_is_downloaded_in_a_form_that_can_be_pushed_again(http):
    first, second = Turbine(http), Turbine(http)
    for turbine in (first, second):
        ok(http.put(f"{turbine.path}/components/slow", json={"channel": "slow", "life_model": SN}))
    values = np.random.default_rng(1).normal(size=70_000)
    ok(first.send(json.dumps({"start": stamp(0), "step_s": 0.25, "channels": {"load": values.tolist()}})))
    ok(first.send(json.dumps({"start": stamp(-1), "step_s": 7.1, "channels": {"slow": values[:3000].tolist()}})))
    assert (
        ok(second.send(http.get(f"{first.path}/history", headers={"accept": "text/csv"}).content))["accepted"] == 73_000
    )
    assert second.history() == first.history()
    assert first.history(channel="load", start=stamp(1), end=stamp(2))["channels"] == {
        "load": values[2400:4800].tolist()
    }


def test_erasing_a_span_is_as_if_it_was_never_pushed(http):
    turbine, clean, kept = Turbine(http), Turbine(http), np.r_[0:500, 15_000 : WALK.size]
    turbine.push(range(WALK.size), WALK)
    clean.push(kept, WALK[kept])
    problem(http.delete(f"{turbine.path}/history"))
    assert ok(http.delete(f"{turbine.path}/history", params={"start": stamp(500), "end": stamp(15_000)})) == {
        "erased": 14_500
    }
    assert turbine.reliability() == clean.reliability()
    assert "low_coverage" in codes(turbine.reliability())


def test_times_in_the_future_are_warned_about(http):
    assert codes(ok(Turbine(http).send("time,load\n2150-01-01T00:00,1\n"))) == {"future_times"}
