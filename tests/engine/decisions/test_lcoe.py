import math

import pytest
from scipy import stats

from engine import decisions
from engine.base import AnalysisError
from tests.support.client import notices

PLANT = {
    "initial_cost": 1000,
    "energy_mwh": 10,
    "om_cost": 30,
    "annual_pf": 0.01,
    "failure_cost": 500,
    "demolition_cost": 80,
}
ANNUITY = (1 - 1.05**-20) / 0.05


def life_cycle(alternatives, **more):
    return decisions.life_cycle(
        decisions.LifeCycleRequest(alternatives=alternatives, years=20, interest_rate=0.05, **more)
    )


def test_constant_flows_are_annuities():
    (plant,), cost = life_cycle({"a": PLANT}, price_per_mwh=[15] * 20).alternatives, 1000 + 30 * ANNUITY + 80 / 1.05**20
    assert (plant.lpc_per_mwh.mean, plant.coe_per_mwh.mean) == pytest.approx((cost / 10 / ANNUITY, cost / 200))
    assert plant.net_benefit.mean == pytest.approx(145 * ANNUITY - cost)


def test_the_expected_ratio_is_not_the_ratio_of_expectations():
    variables = {"x": {"distribution": "lognormal", "mean": 1, "cov": 0.3}}
    sure = {"initial_cost": 1000, "energy_mwh": "1.05^t"}
    result = life_cycle({"risky": sure | {"energy_factor": "x"}, "sure": sure}, variables=variables)
    best, risky = result.alternatives
    assert (best.name, best.lpc_per_mwh.mean) == ("sure", pytest.approx(50))
    assert risky.lpc_per_mwh.mean == pytest.approx(50 * 1.09, abs=4 * risky.lpc_per_mwh.std_error)
    assert risky.probability_best == pytest.approx(stats.norm.sf(math.sqrt(math.log(1.09)) / 2), abs=0.015)
    assert notices(result) == {"close_call"}


@pytest.mark.parametrize(
    ("field", "value"), [("om_cost", [1, 2]), ("annual_pf", 3), ("initial_cost", "t"), ("energy_mwh", "5 - t")]
)
def test_a_bad_amount_is_named(field, value):
    with pytest.raises(AnalysisError) as raised:
        life_cycle({"a": PLANT | {field: value}})
    assert raised.value.path == ("alternatives", "a", field)


@pytest.mark.parametrize("rank_by", [None, "lpc", "net_benefit", "cost"])
def test_every_ranking_counts_the_cost_of_collapse(rank_by):
    flimsy = PLANT | {"initial_cost": 950, "annual_pf": 0.05}
    result = life_cycle({"flimsy": flimsy, "sound": PLANT}, price_per_mwh=15, rank_by=rank_by)
    sound, flimsy = result.alternatives
    assert (sound.name, sound.probability_best, notices(result)) == ("sound", 1, set())
    assert flimsy.lpc_with_risk_per_mwh.mean == pytest.approx(flimsy.lpc_per_mwh.mean + 0.05 * 500 / 10)


def test_a_collapse_without_a_cost_costs_a_new_plant():
    result = life_cycle({"a": PLANT | {"failure_cost": None}})
    assert result.alternatives[0].failure_cost == pytest.approx(0.01 * 1000 * ANNUITY)
    assert notices(result) == {"failure_cost_assumed"}


@pytest.mark.parametrize("end", [{"salvage_value": 280}, {"demolition_cost": -200}])
def test_a_salvage_value_is_an_income_at_the_end(end):
    (plant,) = life_cycle({"a": PLANT | end}).alternatives
    assert plant.lpc_per_mwh.mean == pytest.approx((1000 + 30 * ANNUITY - 200 / 1.05**20) / 10 / ANNUITY)


@pytest.mark.parametrize("more", [{}, {"rank_by": "net_benefit"}, {"rank_by": "net_benefit", "price_per_mwh": 0}])
def test_alternatives_without_energy_are_ranked_by_their_costs(more):
    result = life_cycle({"a": {"initial_cost": 100, "om_cost": 20}, "b": {"initial_cost": 200, "om_cost": 5}}, **more)
    best = result.alternatives[0]
    assert (best.name, best.lpc_per_mwh, notices(result)) == ("b", None, set())
    assert (best.total_cost.mean, best.cost_per_year) == pytest.approx((200 + 5 * ANNUITY, 200 / ANNUITY + 5))


def test_a_forgotten_energy_is_not_ranked_against_a_given_one():
    with pytest.raises(AnalysisError, match="no energy"):
        life_cycle({"a": PLANT, "b": {"initial_cost": 100}})


@pytest.mark.parametrize(("cov", "codes"), [(0.4, set()), (1, {"negative_cost"})])
def test_a_normal_cost_keeps_its_mean_and_spread(cov, codes):
    variables = {"x": {"distribution": "normal", "mean": 30, "cov": cov}}
    result = life_cycle({"a": {"initial_cost": 0, "om_cost": "x"}}, variables=variables, samples=10_001)
    cost = result.alternatives[0].total_cost
    assert cost.mean == pytest.approx(30 * ANNUITY, abs=4 * cost.std_error)
    assert cost.p90 - cost.p10 == pytest.approx(2 * stats.norm.ppf(0.9) * 30 * cov * ANNUITY, rel=0.04)
    assert notices(result) == codes


@pytest.mark.parametrize(
    ("change", "more", "code"),
    [
        ({"failure_cost": 0}, {}, "unused_input"),
        ({"annual_pf": 0}, {}, "unused_input"),
        ({"om_cost": 0, "om_factor": "1.02^t"}, {}, "unused_input"),
        ({"energy_mwh": 0}, {"price_per_mwh": 15}, "unused_input"),
        ({}, {"samples": 5000}, "unused_input"),
        ({}, {"constants": {"e3": 1}, "price_per_mwh": "0.015e3"}, "unused_variable"),
        ({}, {"price_per_mwh": 0.015}, "unit_suspect"),
        ({"energy_mwh": 10_000}, {"price_per_mwh": 15}, "unit_suspect"),
        ({"energy_factor": 95}, {}, "unit_suspect"),
        ({"annual_pf": 0.5}, {}, "unit_suspect"),
    ],
)
def test_a_doubtful_request_is_warned(change, more, code):
    assert notices(life_cycle({"a": PLANT | change}, **more)) == {code}


@pytest.mark.parametrize("slip", [{"energy_mwh": 0.01}, {"initial_cost": 0.001}, {"om_cost": 3e-5}])
def test_one_figure_in_another_unit_is_named(slip):
    assert "unit_suspect" in notices(life_cycle({"a": PLANT, "b": PLANT | slip}))
