"""Contradictions, slips of unit and fields without effect are named, and sound designs are not."""

import copy
from contextlib import suppress
from functools import reduce
from operator import getitem

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from engine.base import AnalysisError
from engine.components.converter_device import ConverterComponent
from engine.converter import ConstantRateRequest, ConverterRequest, constant_rate, reliability
from engine.converter.datasheets import MODULES
from engine.monitoring.damage_state import DamageState
from tests.support.client import example, notices

DOUBTS = {"unit_suspect", "parts_inconsistent", "overstressed", "overheated", "unused_input"}


def mission(rated_kw):
    return {"rated_power_kw": rated_kw, "step_s": 600, "power_kw": [rated_kw, 0, 0.6 * rated_kw], "ambient_c": 20}


def changed(body, changes):
    """A copy of `body` with a new value at each path, such as `parts/0/count`."""
    body = copy.deepcopy(body)
    for path, value in changes.items():
        *parents, last = (int(step) if step.isdigit() else step for step in path.split("/"))
        reduce(getitem, parents, body)[last] = copy.deepcopy(value)
    return body


def module(blocking_v, current_a, on_v, energy_j, k_per_w):
    """A made-up module of a usual kind."""
    chip = {
        "threshold_v": [0.4 * on_v] * 2,
        "resistance_ohm": [0.5 * on_v / current_a, 0.6 * on_v / current_a],
        "switching_energy_j": [0.8 * energy_j, energy_j],
        "foster_k_per_w": [0.3 * k_per_w, 0.7 * k_per_w],
        "foster_tau_s": [0.005, 0.2],
        "case_to_sink_k_per_w": 0.4 * k_per_w,
    }
    ratings = {
        "reference_current_a": current_a,
        "reference_voltage_v": blocking_v / 2,
        "blocking_voltage_v": blocking_v,
    }
    return {"igbt": chip, "diode": chip, **ratings}


SHEET = MODULES["ff1000r17ie4"].model_dump(mode="json")
WIND = changed(example("converter-wind"), {"mission": mission(2300), "parts/0/module": SHEET})
PV = example("converter-pv-sunny") | {"mission": mission(2.5)}
PHASES = example("constant-rate-phases")
MEASURED = {
    "mission": {"step_s": 10},
    "parts": [{"name": "q", "kind": "measured", "temperature_c": [50, 90, 60], "uncertainty": {}}],
}
CAPACITOR, CIPS = WIND["parts"][2]["life_model"], {"kind": "cips2008", "current_per_bond_a": 10}
LOGNORMAL = {"distribution": "lognormal", "mean": 1, "cov": 0.2}


def doubts(body, route="reliability"):
    if route == "reliability":
        return notices(reliability(ConverterRequest(**body))) & DOUBTS
    return notices(constant_rate(ConstantRateRequest(**body))) & DOUBTS


@pytest.mark.parametrize(
    ("rated_kw", "kind", "count", "link_v", "ac_v", "switching_hz", "sheet", "sink_k_per_w"),
    [
        (0.3, "single_phase", 1, 400, 230, 100_000, module(650, 20, 2, 5e-5, 1.5), 8),
        (10, "grid_side", 1, 1000, 400, 48_000, module(1200, 40, 2.5, 6e-4, 0.6), 0.2),
        (250, "grid_side", 1, 1500, 800, 16_000, module(2000, 400, 2, 0.02, 0.08), 0.03),
        (6000, "generator_side", 2, 2800, 1650, 500, module(4500, 1200, 3.5, 10, 0.008), 0.002),
        (15_000, "generator_side", 3, 5000, 3000, 250, module(6500, 1000, 3.7, 12, 0.008), 0.002),
    ],
)
def test_sound_designs_are_quiet(rated_kw, kind, count, link_v, ac_v, switching_hz, sheet, sink_k_per_w):
    bridge = {"name": "b", "kind": kind, "count": count, "module": sheet, "cooling": {"sink_k_per_w": sink_k_per_w}}
    bridge |= {"dc_voltage_v": link_v, "voltage_v": ac_v, "switching_frequency_hz": switching_hz}
    assert not doubts({"mission": mission(rated_kw), "parts": [bridge]})


def test_the_examples_are_quiet():
    assert not doubts(WIND) | doubts(PV) | doubts(MEASURED) | doubts(PHASES, "constant-rate")


@pytest.mark.parametrize(
    ("body", "changes", "code"),
    [
        (WIND, {"parts/2/in_series": 2}, "overstressed"),
        (WIND, {"parts/2/life_model/voltage_v": 250}, "parts_inconsistent"),
        (WIND, {"parts/2/needed": 2}, "parts_inconsistent"),
        (WIND, {"parts/2/type": "ceramic_1_low_cv"}, "parts_inconsistent"),
        (WIND, {"parts": WIND["parts"][:2], "parts/0/dc_voltage_v": 1300}, "parts_inconsistent"),
        (WIND, {"parts/0/module/blocking_voltage_v": 1200}, "overstressed"),
        (WIND, {"parts/0/module/reference_voltage_v": 1800}, "parts_inconsistent"),
        (WIND, {"parts/0/needed": 1}, "overstressed"),
        (
            WIND,
            {"parts/0/compare": [CIPS | {"blocking_voltage_v": 1200, "wire_diameter_um": 400}]},
            "parts_inconsistent",
        ),
        (WIND, {"parts/0/compare": [CIPS | {"blocking_voltage_v": 1700, "wire_diameter_um": 0.4}]}, "unit_suspect"),
        (WIND, {"parts/0/switching_frequency_hz": 2.5}, "unit_suspect"),
        (WIND, {"parts/0/frequency_hz": 314}, "unit_suspect"),
        (WIND, {"parts/0/module/max_junction_c": 423}, "unit_suspect"),
        (WIND, {"parts/0/module/temperatures_c": [298, 398]}, "unit_suspect"),
        (WIND, {"parts/0/module/igbt/foster_tau_s": [0.8, 13, 50, 600]}, "unit_suspect"),
        (WIND, {"parts/2/life_model/rated_life_h": 5}, "unit_suspect"),
        (WIND, {"parts/3/base_rate_fit": 6e-8}, "unit_suspect"),
        (WIND, {"mission": mission(2.3)}, "unit_suspect"),
        (WIND, {"mission/power_kw": [2.3, 0, 1]}, "unit_suspect"),
        (WIND, {"mission/ambient_c": 68}, "unit_suspect"),
        (WIND, {"mission/humidity_percent": 0.7}, "unit_suspect"),
        (WIND, {"repair_rate_per_year": 1 / 48}, "unit_suspect"),
        (PV, {"parts/0/switching_frequency_hz": 20}, "unit_suspect"),
        (PV, {"mission/power_kw": None, "mission/irradiance_w_m2": [0.9, 0, 0.5]}, "unit_suspect"),
        (MEASURED, {"parts/0/temperature_c": [323, 363, 333]}, "unit_suspect"),
        (MEASURED, {"parts/0/temperature_c": [50, 190, 60]}, "overheated"),
        (MEASURED, {"parts/0/life_model": CAPACITOR | {"rated_c": 85}}, "overheated"),
        (MEASURED, {"parts/0/life_model": CAPACITOR | {"voltage_v": 500}}, "overstressed"),
        (MEASURED, {"parts/0/uncertainty/load_factor": LOGNORMAL | {"cov": 5}}, "unit_suspect"),
        (MEASURED, {"parts/0/uncertainty/load_factor": 110}, "unit_suspect"),
        (MEASURED, {"parts/0/life_model": CAPACITOR, "parts/0/uncertainty/load_factor": LOGNORMAL}, "unused_input"),
        (MEASURED, {"mission/ambient_c": [1, 2, 3]}, "unused_input"),
        (MEASURED, {"quality": {"process": 2}}, "unused_input"),
        (MEASURED, {"samples": 5000}, "unused_input"),
        (WIND, {"parts/0/min_speed_share": 0.5}, "unused_input"),
        (WIND, {"parts/2/low_frequency_esr_ohm": 0.01}, "unused_input"),
        (WIND, {"parts/0/compare": [{"kind": "skim63", "diode": True}]}, "unused_input"),
        (WIND, {"parts": WIND["parts"][3:]}, "unused_input"),
        (PV, {"parts/0/power_factor": 0.9}, "unused_input"),
    ],
)
def test_a_doubtful_converter_is_named(body, changes, code):
    assert code in doubts(changed(body, changes))


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        ({"parts/0/phases/0/junction_c": 353}, "unit_suspect"),
        ({"parts/0/phases/0/junction_c": 190}, "overheated"),
        ({"parts/0/phases/0/junction_c": 25}, "parts_inconsistent"),
        ({"parts/0/phases/0/peak_c": 30}, "parts_inconsistent"),
        ({"parts/0/phases/0/cycles": 1e6}, "parts_inconsistent"),
        ({"parts/0/phases/1/humidity_percent": 0.8}, "unit_suspect"),
        ({"parts/1/voltage_v": 0.36}, "unit_suspect"),
        ({"parts/0/phases/0/cycles": 0}, "unused_input"),
        ({"parts/1/phases/0/junction_c": 60}, "unused_input"),
        ({"parts/2/needed": 1}, "unused_input"),
        (MEASURED, "unused_input"),
    ],
)
def test_a_doubtful_constant_rate_is_named(changes, code):
    assert code in doubts(changed(PHASES, changes), "constant-rate")


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"parts/0/module/igbt/switching_energy_j": [467, 681]}, "not mJ"),
        ({"parts/0/module/igbt/resistance_ohm": [0.92, 1.37]}, "not milliohms"),
        ({"parts/0/cooling/sink_k_per_w": 8}, "not K/kW"),
        ({"parts/0/voltage_v": 0.69}, "not kV"),
        ({"mission": mission(2.3e6)}, "kW"),
    ],
)
def test_a_runaway_names_its_likely_cause(changes, said):
    with pytest.raises(AnalysisError, match=said):
        doubts(changed(WIND, changes))


@pytest.mark.parametrize(
    ("changes", "codes"),
    [
        ({}, set()),
        ({"parts/1/compare": [{"kind": "lesit"}]}, {"unused_input"}),
        ({"parts/1/needed": 4}, {"unused_input"}),
        ({"device": "dc_link", "uncertainty": {"load_factor": LOGNORMAL}}, {"unused_input"}),
        ({"parts/1/switching_frequency_hz": 2}, {"unit_suspect"}),
        ({"inputs/rated_power_kw": 2.3}, {"unit_suspect"}),
        ({"parts/2/in_series": 2}, {"overstressed", "parts_inconsistent"}),
    ],
)
def test_a_component_in_the_fleet_is_reviewed_too(changes, codes):
    component = ConverterComponent(**changed(example("component-converter", parts=WIND["parts"][:3]), changes))
    stored = ConverterComponent.model_validate_json(component.model_dump_json())
    assert {notice.code for notice in stored.notices(DamageState())} == codes


def paths(value, path=""):
    if not isinstance(value, dict | list):
        return [] if isinstance(value, str) else [path[1:]]
    inner = value.items() if isinstance(value, dict) else enumerate(value)
    return [found for key, each in inner for found in paths(each, f"{path}/{key}")]


UNCERTAIN = changed(MEASURED, {"parts/0/uncertainty": {"load_factor": LOGNORMAL, "miner_sum": LOGNORMAL}})


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.sampled_from([(body, path) for body in (WIND, PHASES, UNCERTAIN) for path in paths(body)]),
    st.sampled_from([0, -1, 1e-300, 1e-9, 0.5, 299, 10_000, 1e9, 1e300, None, []]),
)
def test_a_mutated_request_is_answered_or_refused(place, value):
    with suppress(AnalysisError, ValidationError):
        curves = reliability(ConverterRequest(**changed(place[0], {place[1]: value}))).curves
        assert ((curves.reliability >= 0) & (curves.reliability <= 1) & (curves.failure_rate >= 0)).all()
