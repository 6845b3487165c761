"""Turbines and farms as series systems. Carroll et al. (2016) print totals of 6.2, 1.1, 0.3 and 0.7 failures a year."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from engine.monitoring.remaining_life import Condition
from engine.turbines.farm_reliability import count_spares, farm_reliability
from engine.turbines.field_rates import OFFSHORE_RATES
from engine.turbines.signals import Recognition
from engine.turbines.turbine_reliability import TurbineRecord, turbine_reliability
from engine.turbines.turbine_type import TurbineType
from tests.support.client import notices
from tests.support.scada import TYPE, component

COSTS = {"failure": 1e6, "replacement": 3e5}


def record(name="T", site="offshore", design=None, **annual_pf):
    blank = {
        "samples": 9,
        "implausible_samples": 0,
        "cycles": 0,
        "measured_damage": 0.1,
        "extrapolated_share": 0,
        "warnings": [],
    }
    parts = {
        own: (component(kind="bearing", costs=COSTS), Condition(**blank, annual_pf=pf)) for own, pf in annual_pf.items()
    }
    return TurbineRecord(name, TurbineType(**TYPE | (design or {})), site, True, parts, [], Recognition(), None)


def test_the_table_adds_up_to_the_published_totals():
    columns = np.array([rate[:4] for name, rate in OFFSHORE_RATES.items() if name != "main_bearing"])
    assert columns.sum(axis=0) == pytest.approx([6.2, 1.1, 0.3, 0.7], abs=0.7)
    assert columns.sum() == pytest.approx(8.3, abs=0.6)


def test_a_turbine_fails_at_its_field_rates_plus_its_wear():
    plain, worn = turbine_reliability(record()), turbine_reliability(record(gearbox=0.3, slip_ring=0.1))
    assert worn.failures_per_year == pytest.approx(plain.failures_per_year + 0.4)
    assert worn.major_failure_probability == pytest.approx(1 - math.exp(-plain.major_failures_per_year) * 0.7 * 0.9)
    gearbox = worn.subassemblies["gearbox"]
    assert (gearbox.field_failures_per_year, gearbox.money_at_risk) == pytest.approx((0.633, 1e6 * 0.454))
    assert [(d.subassembly, d.cause) for d in worn.drivers.money_at_risk[:3]] == [
        ("gearbox", "wear_out"),
        ("slip_ring", "wear_out"),
        ("generator", "field_rate"),
    ]
    assert (bool(gearbox.basis.measured), "Carroll" in gearbox.basis.published[-1]) == (True, True)
    assert not worn.subassemblies["generator"].basis.measured


def test_what_is_assumed_of_the_site_the_age_and_the_costs_is_said():
    assert turbine_reliability(record(site="onshore")).failures_per_year == pytest.approx(2.85)
    assert not turbine_reliability(record()).warnings
    assert notices(turbine_reliability(replace(record(site=None, tower=0.001), dated=False))) == {
        "site_assumed",
        "age_assumed",
        "costs_missing",
    }
    assert "gearbox" not in turbine_reliability(record(design={"direct_drive": True})).subassemblies


def test_a_farm_equals_a_simulation_of_its_turbines():
    wear = np.linspace(0, 0.6, 12)
    farm = farm_reliability({f"T{k}": turbine_reliability(record(f"T{k}", gearbox=pf)) for k, pf in enumerate(wear)})
    generator = np.random.default_rng(1)
    counts = generator.poisson(12 * 0.154, 200_000) + (generator.random((200_000, 12)) < wear).sum(axis=1)
    gearbox = farm.subassemblies["gearbox"]
    assert (gearbox.major_failures_per_year, gearbox.major_failure_probability) == pytest.approx(
        (counts.mean(), (counts > 0).mean()), rel=5e-3
    )
    assert (gearbox.spares, next(iter(farm.turbines))) == (np.quantile(counts, 0.95), "T11")


@pytest.mark.parametrize("mean", [0, 0.04, 0.06, 3, 1500])
def test_spares_are_the_poisson_quantile_plus_the_parts_that_have_failed(mean):
    assert count_spares(mean, [1.0, 1.0]) == 2 + (stats.poisson.ppf(0.95, mean) if mean else 0)
