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
