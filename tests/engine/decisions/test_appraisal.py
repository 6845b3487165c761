"""Life-cycle cost, worksheets and qualification."""

import math

import pytest
from scipy import stats

from engine import decisions
from engine.base import AnalysisError
from tests.support.client import example, notices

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


def qualification(**request):
    return decisions.qualification(decisions.QualificationRequest(**request))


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


def test_an_fmeca_worked_by_hand():
    result = decisions.fmeca(decisions.FmecaRequest(**example("fmeca-drive-train")))
    assert [(m.component, m.probability_class, m.risk, m.rpn, round(m.cpn), m.vital) for m in result.modes] == [
        ("converter", 5, "medium", 100, 12000, True),
        ("gearbox", 4, "medium", 48, 8100, True),
        ("generator", 4, "medium", 56, 4800, True),
        ("main shaft", 2, "medium", 56, 560, False),
        ("oil pump", 5, "medium", 5, 360, False),
    ]
    assert result.money_per_year == pytest.approx(12000 + 27000 + 8000 + 800 + 1800)
    assert result.matrix[1] == [0, 0, 0, 1, 1]


def test_novelty_follows_the_report_s_table():
    parts = [
        {"name": "p", "application": area, "technology": technology}
        for area in ("known", "limited_knowledge", "new")
        for technology in ("proven", "limited_field_history", "new")
    ]
    verdicts = qualification(components=parts).components
    assert [verdict.category for verdict in verdicts] == [1, 2, 3, 2, 3, 4, 3, 4, 4]
    assert [verdict.qualified for verdict in verdicts] == [True] + [False] * 8


@pytest.mark.parametrize(
    ("years", "failures", "status"), [(230, 0, "met"), (228, 0, "not_shown"), (100, 5, "contradicted")]
)
def test_experience_against_the_chi_square_bound(years, failures, status):
    mode = {
        "name": "m",
        "severity": 4,
        "probability_class": 3,
        "target_annual_pf": 0.01,
        "experience": [{"unit_years": years, "failures": failures}],
    }
    (verdict,) = qualification(
        components=[{"name": "p", "application": "new", "technology": "new", "failure_modes": [mode]}]
    ).failure_modes
    assert verdict.status == status
    assert verdict.annual_pf_upper == pytest.approx(1 - math.exp(-stats.chi2.ppf(0.9, 2 * failures + 2) / 2 / years))


def test_the_size_and_length_of_a_test():
    def plan(**test):
        return qualification(demonstration={"reliability": 0.9, "life": 10, **test}).demonstration

    assert (plan(test_time=10).units, plan(test_time=10, allowed_failures=1).units) == (
        22,
        38,
    )  # the success-run tables
    time = plan(units=6, shape=2, acceleration_factor=5, allowed_failures=1).test_time
    assert stats.binom.cdf(1, 6, 1 - 0.9 ** ((5 * time / 10) ** 2)) == pytest.approx(0.1)
