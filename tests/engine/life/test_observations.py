import random
from contextlib import suppress
from typing import get_type_hints

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from engine import life
from engine.base import AnalysisError
from tests.support.client import notices
from tests.support.life_mutations import mutated, sound_requests

LIVES = stats.weibull_min(2.5, scale=10).ppf((np.arange(40) + 0.5) / 40)


def kaplan_meier(observations):
    return life.kaplan_meier(life.KaplanMeierRequest(observations=observations))


@pytest.mark.parametrize(
    ("field", "failed", "working", "warned"),
    [
        ("status", "Failed", "suspended", False),
        ("status", "F", "s", False),
        ("status", " FAILURE", "Censored (right)", False),
        ("status", None, "Still running", False),
        ("status", 1, 0, True),
        ("status", "1", "0", True),
        ("status", True, False, True),
        ("failed", 1, 0, False),
        ("failed", "yes", "no", False),
        ("censored", 0, 1, False),
    ],
)
def test_statuses_as_people_type_them(field, failed, working, warned):
    columns = {"time": [1, 2, 3, 4], field: [failed, working, failed, working]}
    for observations in (
        columns,
        [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
    ):
        result = kaplan_meier(observations)
        assert result.steps.reliability == pytest.approx([3 / 4, 3 / 8])
        assert ("status_assumed" in notices(result)) == warned


def test_a_blank_among_marked_failures_is_flagged():
    assert "status_assumed" in notices(kaplan_meier([{"time": 1, "status": "F"}, {"time": 2, "status": ""}]))
    assert not kaplan_meier([{"time": 1, "status": "F"}, {"time": 2}]).warnings


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"status": ["F", "replaced"]}, "is no status"),
        ({"status": [1, 2]}, "is no status"),
        ({"failed": [1, None]}, "flag is missing"),
        ({"failed": [1, 0], "censored": [0, 1]}, "only one of"),
        ({"mode": ["seal", None]}, "needs a mode"),
    ],
)
def test_a_status_that_is_unclear_is_refused(columns, cause):
    with pytest.raises(ValidationError, match=cause):
        kaplan_meier({"time": [1, 2], **columns})


def test_a_boolean_is_no_number_in_a_long_column():
    with pytest.raises(ValidationError, match="True is not a number"):
        kaplan_meier({"time": [2.0] * 2000 + [True]})


@pytest.mark.parametrize(
    "observations",
    [
        {"time": np.append(LIVES, 8 * 365)},
        {"time": np.append(8760 * LIVES, [9, 10, 11]), "status": ["F"] * 40 + ["S"] * 3},
        {"time": 2005 + LIVES},
        {"time": [20190312, 20200101, 20210506]},
        {"time": 1.4e9 + 3e7 * LIVES},
    ],
)
def test_dates_and_mixed_units_are_flagged(observations):
    assert "unit_suspect" in notices(kaplan_meier(observations))
    assert "unit_suspect" in notices(life.fit(life.FitRequest(observations=observations)))


def test_wide_scatter_and_infant_mortality_are_no_slip_of_unit():
    assert not kaplan_meier({"time": LIVES**8}).warnings
    assert not kaplan_meier({"time": [*LIVES, 9000], "status": ["F"] * 40 + ["S"], "count": [1] * 40 + [900]}).warnings


def test_an_age_or_a_failure_in_another_unit_is_flagged():
    assert "unit_suspect" in notices(life.fit(life.FitRequest(observations={"time": LIVES}, age=43800)))
    assert "outlier" in notices(life.fit(life.FitRequest(observations={"time": np.append(8760 * LIVES, 9)})))


@pytest.mark.parametrize("route", sound_requests())
def test_a_mutated_request_is_answered_or_refused(route):
    analysis, draws, answers = getattr(life, route), random.Random(0), []
    for body in sound_requests()[route] * 5:
        try:
            request = get_type_hints(analysis)["request"].model_validate(mutated(body, draws))
        except ValidationError:
            continue
        with suppress(AnalysisError):
            answers.append(analysis(request).model_dump_json())
    assert answers
    assert not any("NaN" in answer or "Infinity" in answer for answer in answers)
