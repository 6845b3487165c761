import math

import pytest
from scipy import stats

from engine.base import AnalysisError
from engine.structural import DesignRequest, design
from tests.support.client import normal

BAR = {"limit_state": "z*R - S", "variables": {"R": normal(10, 1), "S": normal(5, 2)}}
LOGNORMAL = {
    "R": {"distribution": "lognormal", "mu": 0, "sigma": 0.15},
    "S": {"distribution": "lognormal", "mu": 0, "sigma": 0.2},
}


def sized(**more):
    return design(DesignRequest(**BAR | more))


def test_sweep_and_sensitivities_of_a_normal_margin():
    result = sized(constants={"z": 1.5}, sweep={"constant": "z", "values": [0, 1]})
    assert result.sweep.beta == pytest.approx([-2.5, 5 / math.sqrt(5)])
    expected = {
        "z": 4 - 10 * 1.5 / 2.5**3,
        "R.mean": 0.6,
        "R.std": -10 * 2.25 / 2.5**3,
        "S.mean": -0.4,
        "S.std": -20 / 2.5**3,
    }
    assert dict(zip(result.sensitivities.parameter, result.sensitivities.derivative, strict=True)) == pytest.approx(
        expected, rel=1e-5
    )


def test_a_step_suits_a_parameter_s_own_scale():
    result = sized(limit_state="R - S", variables={"R": normal(1e6 + 3, 0.6), "S": normal(1e6, 0.8)})
    assert result.sensitivities.derivative[0] == pytest.approx(1, rel=1e-4)


def test_the_size_for_a_target_and_its_partial_factors():
    result = sized(
        variables=LOGNORMAL,
        choose={"z": {"lower": 0.1, "upper": 100}},
        target=3.3,
        characteristic_quantiles={"R": 0.05},
    )
    assert result.chosen["z"] == pytest.approx(math.exp(3.3 * 0.25), rel=1e-5)
    expected = [math.exp(0.15 * (0.6 * 3.3 - stats.norm.ppf(0.95))), math.exp(0.2 * 0.8 * 3.3 - 0.02)]
    assert result.partial_factors.factor == pytest.approx(expected, rel=1e-5)
    assert result.form.target.verdict == "met"


def test_least_cost_with_a_slack_and_a_binding_constraint():
    def cheapest(constraints):
        box = {"lower": 0.1, "upper": 10}
        return sized(
            limit_state="b*h*R - S",
            variables=LOGNORMAL,
            target=4,
            choose={"b": box, "h": box},
            cost="b + 4*h",
            constraints=constraints,
        )

    free, bound = (cheapest([{"limit_state": "h*R - S", "target": beta}]) for beta in (-3, 2))
    assert free.chosen == pytest.approx({"b": 2 * math.exp(0.5), "h": math.exp(0.5) / 2}, rel=1e-3)
    assert bound.cost == pytest.approx(5 * math.exp(0.5), rel=1e-4)
    assert not free.warnings


@pytest.mark.parametrize("more", [{}, {"cost": "z"}])
def test_a_target_out_of_reach(more):
    with pytest.raises(AnalysisError) as raised:
        sized(choose={"z": {"lower": 1, "upper": 50}}, target=11, **more)  # beta tends to 10
    assert raised.value.code == "target_out_of_reach"


def test_each_value_of_a_sweep_counts_both_sides():
    swept = {"constant": "z", "values": [2, 3, 5]}
    result = sized(limit_state="z - abs(x)", variables={"x": normal(0, 1)}, constants={"z": 3}, sweep=swept)
    assert result.sweep.pf == pytest.approx(2 * stats.norm.sf([2, 3, 5]), rel=0.1)
    assert result.sweep.method == ["sampling"] * 3


def test_a_size_meets_its_target_by_the_true_probability():
    choose = {"z": {"lower": 1, "upper": 9}}
    result = sized(limit_state="z - abs(x)", variables={"x": normal(0, 1)}, choose=choose, target=3.3)
    assert result.chosen["z"] == pytest.approx(stats.norm.isf(stats.norm.sf(3.3) / 2), abs=0.02)
    assert (result.beta, result.method) == (pytest.approx(3.3, abs=0.02), "sampling")


def test_where_form_is_off_the_whole_result_is_true_and_quiet():
    choose = {"z": {"lower": 1, "upper": 9}}
    result = sized(limit_state="z - abs(x)", variables={"x": normal(0, 1)}, choose=choose, target=3.3)
    assert result.form.pf == pytest.approx(2 * stats.norm.sf(result.chosen["z"]), rel=0.05)
    assert (result.form.beta, result.form.target.verdict) == (pytest.approx(result.beta), "met")
    assert not result.warnings


def test_a_second_mode_has_sensitivities_and_a_partial_factor():
    result = sized(limit_state="min(A, B) - 7", variables={"A": normal(10, 1), "B": normal(10.1, 1)})
    first, second = stats.norm.sf([3, 3.1])
    beta = stats.norm.isf(first + second - first * second)
    by_mean = stats.norm.pdf([3, 3.1]) / stats.norm.pdf(beta)
    assert result.form.beta == pytest.approx(beta, abs=0.015)
    expected = [by_mean[0], -3 * by_mean[0], by_mean[1], -3.1 * by_mean[1]]
    assert result.sensitivities.derivative == pytest.approx(expected, rel=0.1)
    assert result.partial_factors.factor == pytest.approx([10 / 7, 10.1 / 7])
    assert not result.warnings


def test_a_range_that_only_form_finds_enough_is_named():
    choose = {"z": {"lower": 1, "upper": 3.35}}
    result = sized(limit_state="z - abs(x)", variables={"x": normal(0, 1)}, choose=choose, target=3.3)
    assert result.form.target.verdict == "not_met"
    assert "widen the ranges" in result.warnings[0].message
