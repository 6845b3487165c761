from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rainflow

from tests.support.client import Turbine, ok, stamp


def test_two_processes_that_take_pushes_for_the_same_turbines_lose_nothing(own_server):
    clients = [own_server().http, own_server().http]
    with ThreadPoolExecutor(8) as pool:
        twins = list(pool.map(lambda k: Turbine(clients[k % 2], "ab"[k // 2]), range(4)))
        values = np.random.default_rng(3).normal(size=2400).round(3)
        pieces = np.array_split(np.arange(values.size), 40) * 2

        def push(k):
            own = pieces[k * 7 % len(pieces)]
            if k % 4 == 3:  # both turbines in one file, which names them in either order
                rows = [f"{stamp(i)},{name},{values[i]}" for name in ("ab", "ba")[k % 8 // 4] for i in own]
                return ok(clients[k % 3 % 2].post("/v1/history", content="\n".join(["time,turbine,load", *rows])))[
                    "accepted"
                ]
            return sum(twins[base + k % 2].push(own, values[own])["accepted"] for base in (0, 2))

        assert sum(pool.map(push, range(len(pieces)))) == 2 * values.size
    damage = sum(count * size**4 for size, count in rainflow.count_cycles(values)) / 1e10
    for turbine in twins:
        assert turbine.history()["channels"]["load"] == values.tolist()
        assert turbine.reliability()["measured_damage"] == pytest.approx(damage, rel=1e-12)


def test_text_that_a_database_cannot_hold_is_the_clients_error(http):
    turbine = Turbine(http)
    for path in ("/v1/jobs/%00", "/v1/datasets/a%00", "/v1/fleet?turbine=%00", f"{turbine.component}/events/{2**62}"):
        assert http.request("DELETE" if "events" in path else "GET", path).status_code in (404, 422)
    assert http.post("/v1/fatigue/rainflow", json={"values": {"dataset": "\0", "column": "a"}}).status_code == 422
