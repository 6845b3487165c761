import math

import pytest
from scipy import stats

from engine import decisions
from tests.support.client import notices


def qualification(**request):
    return decisions.qualification(decisions.QualificationRequest(**request))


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


@pytest.mark.parametrize(
    ("mode", "codes"),
    [
        ({"target_annual_pf": 0.01, "experience": [{"unit_years": 500}], "computed_annual_pf": 0.005}, set()),
        (
            {"target_annual_pf": 0.01, "experience": [{"unit_years": 500}], "computed_annual_pf": 0.05},
            {"evidence_conflicts"},
        ),
        ({"experience": [{"unit_years": 20, "failures": 5}]}, {"evidence_conflicts"}),
        ({"computed_annual_pf": 1e-6}, {"unused_input"}),
    ],
)
def test_evidence_that_the_verdict_passes_over_is_told(mode, codes):
    modes = [{"name": "m", "severity": 3, "probability_class": 1} | mode]
    result = qualification(
        components=[{"name": "p", "application": "new", "technology": "new", "failure_modes": modes}]
    )
    assert (result.components[0].qualified, notices(result)) == (True, codes)
