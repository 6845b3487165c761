"""A part's life after inspections. A swing a day does a known damage, so the life in days follows the life factor."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import integrate, stats

from benchmarks.validation import judge
from engine.base.errors import AnalysisError
from engine.monitoring.part_events import DamageIndicator, PartInspection
from tests.support.client import SN, notices
from tests.support.inspected_parts import inspected_part

PER_DAY, DAYS = 0.5e-10 * 30**4, 4000
LOGNORMAL = {"distribution": "lognormal", "mu": -1, "sigma": 0.5}
CRACK = {"new": 0.5, "at_failure": 30, "growth": "crack"}


def inspected(*inspections, life_factor=LOGNORMAL):
    uncertainty = {"miner_sum": 1, "load_factor": 1, "life_factor": life_factor}
    component = {"life_model": SN, "uncertainty": uncertainty}
    load = [30 * (day % 2) for day in range(DAYS + 1)]
    return inspected_part({"component": component, "load": load, "inspections": inspections})


def reading(day, damage, error_std=0.02):
    return {"day": day, "damage": damage, "error_std": error_std}


def annual_pf(density, last_day=DAYS):
    """Of a life in days with this density, which need not be normalised."""
    ends = [last_day, last_day + 365.25, 2 * last_day, 40 * last_day]
    masses = [integrate.quad(density, *ends[k : k + 2], epsabs=0, limit=200)[0] for k in range(3)]
    return masses[0] / sum(masses)


def test_of_readings_that_contradict_each_other_the_worst_counts():
    result = inspected(reading(2000, 0.10), reading(3000, 0.15), reading(3900, 0.90))
    life = stats.lognorm(0.5, scale=math.exp(-1) / PER_DAY)
    want = annual_pf(lambda days: life.pdf(days) * stats.norm.pdf(3900 / days, 0.9, 0.02))
    assert result.annual_pf == pytest.approx(want, rel=0.03)
    (message,) = (notice.message for notice in result.warnings if notice.code == "inspections_conflict")
    assert all(f"({share} % of the life used)" in message for share in (10, 15, 90))
    assert result.action == "inspect"


def test_damage_that_falls_again_is_not_believed():
    alone, both = inspected(reading(3400, 0.85)), inspected(reading(3400, 0.85), reading(3900, 0.10))
    assert (both.pf, both.annual_pf) == pytest.approx((alone.pf, alone.annual_pf))
    assert "record a replacement" in " ".join(notice.message for notice in both.warnings)


def test_readings_that_agree_are_quiet():
    result = inspected(reading(2000, 0.24), reading(3000, 0.32), reading(3900, 0.45))
    assert not notices(result) & {"inspections_conflict", "surprising_events"}
    assert result.action is None


def test_an_early_inspection_that_says_nothing_changes_nothing():
    bounded = {"distribution": "uniform", "lower": 0.15, "upper": 0.25}
    blind = {"day": 20, "pod": {"distribution": "lognormal", "mean": 0.6, "std": 0.1}}
    assert inspected(blind, life_factor=bounded).pf == pytest.approx((DAYS * PER_DAY - 0.15) / 0.1, rel=0.01)


def test_a_crack_length_is_weighed_by_paris_law():
    result = inspected({"day": 3900, "indicator": CRACK, "measured": 6, "error_cov": 0.3})
    life, error = stats.lognorm(0.5, scale=math.exp(-1) / PER_DAY), math.sqrt(math.log(1.09))

    def density(days):
        length = (0.5**-0.5 + 3900 / days * (30**-0.5 - 0.5**-0.5)) ** -2
        return life.pdf(days) * stats.norm.pdf(math.log(length / 6) / error)

    assert result.annual_pf == pytest.approx(annual_pf(density), rel=0.03)


@pytest.mark.parametrize("seed", [4, 5, 143])
def test_a_knee_or_an_endurance_limit_under_a_load_that_changed(seed):
    assert (outcome := judge("inspected-part", seed)).verdict == "right", str(outcome)


@given(st.sampled_from(["linear", "exponential", "crack"]), st.floats(1e-3, 1e3), st.floats(1.1, 1e3), st.floats(0, 1))
def test_an_indicator_turns_a_share_into_a_value_and_back(growth, new, ratio, share):
    indicator = DamageIndicator(new=new, at_failure=new * ratio, growth=growth)
    assert indicator.share(indicator.value(np.array(share))) == pytest.approx(share, abs=1e-9)


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"indicator": CRACK, "measured": 4000, "error_cov": 0.1}, "Check the units"),
        ({"measured": 4, "error_cov": 0.1}, "goes with an 'indicator'"),
        ({"indicator": CRACK | {"new": 0}, "measured": 4, "error_cov": 0.1}, "initial flaw"),
        ({"indicator": CRACK, "pod": {"distribution": "lognormal", "mean": 900, "std": 1}}, "median"),
    ],
)
def test_an_impossible_finding_is_refused(fields, said):
    with pytest.raises((AnalysisError, ValidationError), match=said):
        PartInspection(kind="inspection", time="2024-01-01T00:00:00Z", **fields)


@pytest.mark.parametrize(("life_factor", "doubtful"), [(1, True), (LOGNORMAL | {"mu": 0}, False)])
def test_a_pf_that_hangs_on_one_range_at_the_endurance_limit_is_in_doubt(life_factor, doubtful):
    """Ranges of 80 use the life in 13 years. Those of 70 count from a load factor of 1.07, which halves it."""
    curve = {"kind": "sn_curve", "slope": 3, "log10_k": math.log10(13 * 365.25 / 4 * 80**3), "endurance_limit": 75}
    load_factor = {"distribution": "lognormal", "mu": 0, "sigma": 0.015}
    uncertainty = {"miner_sum": 1, "life_factor": life_factor, "load_factor": load_factor}
    request = {"component": {"life_model": curve, "uncertainty": uncertainty}, "load": [0, 80, 0, 70] * 400}
    assert ("near_endurance_limit" in notices(inspected_part(request | {"inspections": []}))) == doubtful
