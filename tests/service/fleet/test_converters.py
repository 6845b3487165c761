import json

import numpy as np
import pytest

from engine.converter import ConverterRequest, reliability
from tests.support.client import Turbine, codes, example, finished, ok, problem, stamp

_generator = np.random.default_rng(5)
POWER, AMBIENT = _generator.uniform(-20, 2300, 12_000).round(1), _generator.normal(10, 3, 12_000).round(1)
PARTS = example("converter-wind")["parts"][:3]


def converter(http, device="generator.diode", **inputs):
    turbine, body = Turbine(http), example("component-converter", parts=PARTS, device=device)
    ok(http.put(turbine.component, json=body | {"inputs": body["inputs"] | inputs}))
    return turbine


def push(turbine, rows, step_s=10, **channels):
    body = {"start": stamp(0), "step_s": step_s, "channels": {}}
    for name, values in channels.items():
        body["channels"][name] = [float(value) if k in rows else None for k, value in enumerate(values[: rows.stop])]
    return ok(turbine.send(json.dumps(body)))


@pytest.mark.parametrize("device", ["generator.diode", "grid.igbt", "dc_link"])
def test_pieces_equal_the_whole_and_the_offline_analysis(http, device):
    """At steps of 10 s the heat sink's state matters. The channels also come apart, and late."""
    whole, pieces = converter(http, device), converter(http, device)
    push(whole, range(12_000), power=POWER, ambient=AMBIENT)
    for rows in (range(1), range(1, 7), range(7, 9000)):
        push(pieces, rows, power=POWER, ambient=AMBIENT)
    push(pieces, range(9100, 12_000), power=POWER)
    assert "ambient_missing" in codes(pieces.reliability())
    push(pieces, range(9000, 12_000), ambient=AMBIENT)
    push(pieces, range(9000, 9100), power=POWER)
    figures = ("samples", "cycles", "damage", "damage_rate_per_year", "annual_pf")
    assert [pieces.reliability()[name] for name in figures] == pytest.approx(
        [whole.reliability()[name] for name in figures], rel=1e-9, abs=0
    )
    mission = {"rated_power_kw": 2300, "step_s": 10, "power_kw": POWER, "ambient_c": AMBIENT}
    offline = reliability(ConverterRequest(mission=mission, parts=PARTS)).devices[device].wear_out.laws[0]
    assert whole.reliability()["damage_rate_per_year"] == pytest.approx(offline.damage_rate_per_year, rel=2e-3)


def test_a_constant_stands_in_for_a_channel_and_wind_for_power(http):
    logged = converter(http)
    derived = converter(
        http,
        ambient_c=12,
        power_kw=None,
        wind_speed_m_s="wind",
        power_curve={"wind_speed_m_s": [0, 23], "power_kw": [0, 1]},
    )
    push(logged, range(500), 600, power=POWER.clip(0), ambient=np.full(500, 12))
    push(derived, range(500), 600, wind=POWER.clip(0) / 100)
    assert derived.reliability()["damage"] == pytest.approx(logged.reliability()["damage"], rel=1e-9, abs=0)
    assert derived.reliability()["damage"] > 0


def test_power_in_watts_is_reported_not_counted(http):
    state = push(converter(http, ambient_c=10), range(50), power=1000 * POWER[:50].clip(10))["components"]["c"]
    assert (state["samples"], state["implausible_samples"], state["annual_pf"]) == (0, 50, None)


def test_faults_in_a_converter_component_are_pointed_at(http):
    path, body = Turbine(http).component, example("component-converter")
    assert (
        "Did you mean 'generator.diode'" in problem(http.put(path, json=body | {"device": "generator.diod"}))["detail"]
    )
    fault = problem(http.put(path, json=body | {"parts": [body["parts"][0] | {"cont": 2}]}))["errors"][0]
    assert (fault["pointer"], "Did you mean 'count'" in fault["detail"]) == ("/parts/0/cont", True)


def test_monte_carlo_is_a_job_and_agrees_with_form(http):
    body = example("converter-pv-sunny")
    sampled = finished(http, http.post("/v1/converter/reliability", json=body | {"method": "monte_carlo"}))["result"]
    by_form = ok(http.post("/v1/converter/reliability", json=body), 200)
    for name, device in sampled["devices"].items():
        for figure in ("b1", "b10"):
            assert by_form["devices"][name]["wear_out"]["life"][figure] == pytest.approx(
                device["wear_out"]["life"][figure], rel=0.03
            )
