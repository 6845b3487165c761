import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from engine import decisions
from tests.support.client import example, notices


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


def fmeca(*rows, **more):
    worksheet = [{"component": "pump", "failure_mode": str(index)} | row for index, row in enumerate(rows)]
    return decisions.fmeca(decisions.FmecaRequest(worksheet=worksheet, **more))


def test_ratings_from_1_to_10_give_the_usual_rpn():
    result = fmeca(
        {"severity": 7, "occurrence": 3, "detection": 4},
        {"severity": 10, "occurrence": 10, "detection": 10},
        {"severity": 2, "occurrence": 6, "detection": 9},
    )
    assert (result.scale, result.ranked_by, notices(result)) == (10, "rpn", set())
    assert [(m.rpn, m.criticality, m.risk) for m in result.modes] == [
        (1000, 100, "high"),
        (108, 12, "low"),
        (84, 21, "medium"),
    ]
    assert result.matrix[4][4] == result.matrix[0][2] == result.matrix[3][1] == 1


@given(st.integers(1, 10), st.floats(0, 1))
def test_both_scales_give_a_probability_the_same_risk(severity, probability):
    (fine,) = fmeca({"severity": severity, "annual_probability": probability}, scale=10).modes
    (coarse,) = fmeca({"severity": (severity + 1) // 2, "annual_probability": probability}).modes
    assert (fine.risk, (fine.occurrence + 1) // 2) == (coarse.risk, coarse.occurrence)


def test_low_ratings_leave_the_scale_in_doubt_until_it_is_given():
    row = {"severity": 5, "occurrence": 4}
    assert notices(fmeca(row)) == {"scale_assumed"}
    assert [fmeca(row, scale=scale).modes[0].risk for scale in (5, 10)] == ["high", "medium"]


@pytest.mark.parametrize(
    ("row", "scale"),
    [
        ({"severity": 8, "annual_probability": 0.1}, None),
        ({"severity": 3, "occurrence": 8}, 5),
        ({"severity": 8, "probability_class": 3}, 10),
    ],
)
def test_the_scales_cannot_be_mixed(row, scale):
    with pytest.raises(ValidationError, match="scale"):
        fmeca(row, scale=scale)


def test_a_cost_without_a_probability_is_not_dropped_in_silence():
    assert notices(fmeca({"severity": 3, "probability_class": 3, "cost": 100})) == {"unused_input"}
