import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine import decisions
from engine.decisions.damage_curves import damage_curve, first_passage

REQUEST = {
    "variables": {"life": {"distribution": "uniform", "lower": 0, "upper": 20}},
    "years": 20,
    "methods": {"look": {"cost": 1, "pod": {"distribution": "exponential", "mean": 1}}},
    "schedules": [[1]],
    "repair_cost": 1,
    "failure_cost": 1,
}


def age_at_failure(damage, limit, u=0.0):
    """The failure of the part whose `life` is 10 at u = 0."""
    state = decisions.InspectionPlanRequest(damage=damage, **REQUEST).compiled_damage()
    curve = damage_curve(state)
    part = np.append(state.tape.evaluate(np.array([u, 1.0]))[curve.fixed_rows], np.zeros(1 + len(curve.ageing)))
    age, defined, _ = first_passage(curve.ageing, part, part.copy(), float(limit), 20.0)
    assert defined
    return age


@pytest.mark.parametrize(
    ("damage", "limit", "age"),
    [
        ("t", 3, 3),
        ("1 / (life - t)", 1e15, 10),
        ("(life - t)^-2", 1e30, 10),
        ("t / 1000 + 1e-6 / (life - t)", 1, 10),
        ("-log(1 - t / life)", 100, 10),
        ("1 - sqrt(1 - t / life)", 1, 10),
        ("tan(pi / 2 * t / life)", 1e20, 10),
        ("gamma(1 - t / life)", 1e15, 10),
        ("2 * exp(-((t - life) / 1e-3)^2)", 1, 10 - 1e-3 * math.sqrt(math.log(2))),
        ("1 / cosh(100 * (t - life))", 0.5, 10 - math.acosh(2) / 100),
        ("1 - abs(t - life)", 0.999, 9.999),
        ("-lgamma(t / life)", 0, 10),
        ("sin(t / life * 3)", 0.9999, math.asin(0.9999) * 10 / 3),
        ("-cos(t)", 0.9999, math.acos(-0.9999)),
        ("atan2(life - t, -1)", 3.14, 10 - math.tan(math.pi - 3.14)),
        ("where(life <= t < life + 0.001, 1, 0)", 1, 10),
        ("where(t > 4, (t - 4)^1.5, 0)", 8, 8),
        ("t / (t + life)", 0.5, 10),
        ("t / life * log(t) / log(t)", 1, 10),
        ("t / life * exp(-t / life)", 0.37, math.inf),
        ("2 - t / life", 1, 0),
    ],
)
def test_the_first_passage_is_found_whatever_follows_it(damage, limit, age):
    assert age_at_failure(damage, limit) == pytest.approx(age, rel=1e-6)


@given(st.floats(-3, 3), st.floats(2.1, 8), st.floats(2, 1e6))
def test_a_paris_crack_fails_at_its_closed_form_life(u, exponent, limit):
    half, life = exponent / 2 - 1, 10 * math.erfc(-u / math.sqrt(2))
    age = age_at_failure(f"(1 - t / life)^(-1 / {half})", limit, u)
    assert age == pytest.approx(life * (1 - limit**-half), rel=1e-6, abs=1e-7)


def test_a_request_gives_its_damage_for_a_block_of_samples():
    request = decisions.InspectionPlanRequest.model_validate(REQUEST | {"damage": "t / life"})
    assert request.damage_function()(np.array([[0.0, 0.0], [1.0, 5.0]])) == pytest.approx([0.1, 0.5])
