"""The options of the structural routes and of crack growth, over HTTP and against closed forms."""

import math

import pytest
from scipy import stats

from tests.support.client import finished, normal, ok

Q, UNIT = stats.norm.sf, normal(0, 1)
BARS = [f"r{index}" for index in range(45)]
MEASURED = {"kind": "measured", "quantity": "x", "value": 1, "error_std": 0}
PLANE = {"variables": {"x": UNIT, "y": UNIT}}
LOSS = {"wind_speed": {"distribution": "rayleigh", "mean": 9}, "rate_per_year": 50, "variables": {"x": UNIT}}
CRACK = {"length_unit": "mm", "initial_size_mm": 1, "critical_size_mm": 4, "horizon": 20, "step": 20}
CRACK |= {"stress_range_mpa": [40], "cycles_per_year": [1e6]}
K = 40 * math.sqrt(math.pi)

CASES = {
    "annual_maxima": (
        "structural/time-variant",
        {"limit_state": "3 - x", "variables": {"x": UNIT}, "horizon": 10, "annual_maxima": ["x"]},
        lambda answer: answer["timeline"]["pf"][-1],
        1 - (1 - Q(3)) ** 10,
    ),
    "events": (
        "structural/time-variant",
        PLANE | {"limit_state": "5 - t*x - y", "horizon": 2, "events": [MEASURED | {"time": 1}]},
        lambda answer: answer["timeline"]["pf"][-1],
        Q(3),
    ),
    "system_in_time": (
        "structural/time-variant",
        PLANE | {"limit_states": {"a": "4 - t - x", "b": "4 - t - y"}, "system": "parallel", "horizon": 2},
        lambda answer: answer["timeline"]["pf"][-1],
        Q(2) ** 2,
    ),
    "posterior_mean": (
        "structural/update",
        PLANE | {"limit_state": "4 - x - y", "events": [MEASURED | {"quantity": "x + y"}]},
        lambda answer: answer["posterior_mean"]["x"],
        0.5,
    ),
    "41_of_45": (
        "structural/system",
        {"limit_states": {n: f"3 - {n}" for n in BARS}, "variables": dict.fromkeys(BARS, UNIT)}
        | {"system": "k_of_n", "k": 41},
        lambda answer: answer["pf"],
        stats.binom.sf(4, 45, Q(3)),
    ),
    "lasting": (
        "structural/grid-loss",
        LOSS | {"limit_states": {"root": "3 + x"}, "lasting": ["x"], "position_width_deg": 0},
        lambda answer: answer["annual_pf"],
        Q(3),
    ),
    "gev": (
        "structural/form",
        {"limit_state": "9 - x", "variables": {"x": {"distribution": "gev", "location": 0, "scale": 1, "shape": 0.1}}},
        lambda answer: answer["pf"],
        stats.genextreme.sf(9, -0.1),
    ),
    "near_threshold": (
        "fatigue/crack-growth",
        CRACK | {"c": 1e-9, "m": 3, "near_threshold": {"c": 1e-15, "m": 4}},
        lambda answer: answer["life_years"],
        0.75 / (1e-9 * K**4),
    ),
    "inspections": (
        "fatigue/crack-growth",
        CRACK
        | {
            "c": "C",
            "m": 3,
            "variables": {"C": {"distribution": "lognormal", "mu": -math.log(3e7 * K**3), "sigma": 0.5}},
        }
        | {
            "inspections": [
                {"kind": "not_detected", "year": 15, "pod": {"distribution": "uniform", "lower": 3.99, "upper": 4}}
            ]
        },
        lambda answer: answer["reliability"]["timeline"]["pf"][-1],
        1 - stats.lognorm.sf(20, 0.5, scale=30) / stats.lognorm.sf(15, 0.5, scale=30),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_an_option_gives_its_closed_form(http, name):
    route, body, value, expected = CASES[name]
    reply = http.post(f"/v1/{route}", json=body)
    answer = finished(http, reply)["result"] if reply.status_code == 202 else ok(reply)
    assert value(answer) == pytest.approx(expected, rel=0.15, abs=0)
