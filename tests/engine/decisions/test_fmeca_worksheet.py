import pytest

from engine import decisions
from tests.support.client import example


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
