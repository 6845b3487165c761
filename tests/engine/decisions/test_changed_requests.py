"""Each value of a request is changed in turn: none may be ignored in silence, and none may crash the analysis."""

import copy
import random
from contextlib import suppress

import pytest
from pydantic import ValidationError

from engine import decisions
from engine.base import AnalysisError
from tests.support.client import example

LOGNORMAL = {"distribution": "lognormal", "mean": 1, "cov": 0.3}
RANDOM = {
    "variables": {"x": LOGNORMAL, "y": dict(LOGNORMAL)},
    "correlation": [{"between": ["x", "y"], "rho": 0.3}],
    "constants": {"k": 4.0},
    "years": 5,
    "interest_rate": 0.05,
    "seed": 2,
}
INSPECTION = RANDOM | {
    "damage": "(t * x * y / k)^2",
    "failure_damage": 2.0,
    "methods": {"look": {"cost": 1.0, "pod": {"distribution": "exponential", "mean": 0.3}, "sizing_cov": 0.2}},
    "repair_thresholds": [0.4],
    "max_inspections": 2,
    "repair_cost": 10.0,
    "failure_cost": 100.0,
    "max_annual_pf": 0.5,
    "lives": 1000,
}
PLANT = {
    "initial_cost": "100 * k * x",
    "energy_mwh": "10 * y",
    "om_cost": 30.0,
    "energy_factor": 0.9,
    "om_factor": 1.1,
    "annual_pf": 0.01,
    "failure_cost": 500.0,
    "demolition_cost": 80.0,
    "salvage_value": 20.0,
}
MODE = {
    "name": "wear",
    "severity": 3,
    "rate_per_year": 0.09,
    "target_annual_pf": 0.01,
    "experience": [{"unit_years": 4.0, "failures": 1, "acceleration_factor": 25.0}],
}
ROW = {"component": "pump", "failure_mode": "leak", "severity": 7, "occurrence": 4, "detection": 3}
REQUESTS = {
    "inspection_plan": (decisions.InspectionPlanRequest, INSPECTION),
    "replacement": (decisions.ReplacementRequest, example("replacement-gearbox", age_years=6.0)),
    "life_cycle": (
        decisions.LifeCycleRequest,
        RANDOM | {"alternatives": {"a": PLANT}, "price_per_mwh": 15.0, "samples": 1000},
    ),
    "fmeca": (
        decisions.FmecaRequest,
        {"worksheet": [ROW | {"rate_per_year": 0.1, "cost": 50.0, "non_detection": 0.5}], "scale": 10},
    ),
    "hazop": (decisions.HazopRequest, example("hazop-cooling")),
    "qualification": (
        decisions.QualificationRequest,
        {
            "components": [{"name": "gear", "application": "new", "technology": "new", "failure_modes": [MODE]}],
            "demonstration": example("qualification-multi-rotor")["demonstration"] | {"allowed_failures": 1},
            "confidence": 0.8,
        },
    ),
}
EXTREMES = (0, -1, 1, 7, 5e-324, 1e-300, 1e-9, 1e15, 1e308, -1e308, 10**400, None, True, "", "1/0", "0/0", "t", [], {})


def places(value, path=()):
    """The path and the value of everything inside a request."""
    if path:
        yield path, value
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from places(part, (*path, key))


def changed(body, path, value):
    body = holder = copy.deepcopy(body)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = value
    return body


def answer(name, body):
    return getattr(decisions, name)(REQUESTS[name][0](**body)).model_dump_json()


def others(value):
    """Other values of the same kind. A class or a limit shows only after a large change."""
    if isinstance(value, str):
        return [value + " + 1"]
    return [value + 1, value - 2] if isinstance(value, int) else [value * 1.5, value / 100]


@pytest.mark.parametrize("name", REQUESTS)
def test_every_value_moves_the_result_or_is_refused(name):
    body = REQUESTS[name][1]
    plain = answer(name, body)
    for path, value in places(body):
        if not isinstance(value, dict | list):
            with suppress(AnalysisError, ValidationError):
                assert any(answer(name, changed(body, path, other)) != plain for other in others(value)), path


@pytest.mark.parametrize("name", REQUESTS)
def test_an_extreme_value_gives_an_answer_or_a_refusal(name):
    body, answered = REQUESTS[name][1], 0
    changes = [(path, value) for path, _ in places(body) for value in EXTREMES]
    for path, value in random.Random(1).sample(changes, 40):
        with suppress(AnalysisError, ValidationError):
            answered += bool(answer(name, changed(body, path, value)))
    assert answered < 40


@pytest.mark.parametrize(
    ("name", "path"),
    [
        ("inspection_plan", ("interest_rate",)),
        ("inspection_plan", ("max_annual_pf",)),
        ("replacement", ("interest_rate",)),
        ("life_cycle", ("interest_rate",)),
        ("life_cycle", ("alternatives", "a", "annual_pf")),
        ("fmeca", ("worksheet", 0, "non_detection")),
        ("qualification", ("confidence",)),
        ("qualification", ("demonstration", "reliability")),
    ],
)
def test_a_percentage_for_a_share_is_told(name, path):
    with pytest.raises((AnalysisError, ValidationError), match=r"write 0\.07 for 7 %"):
        answer(name, changed(REQUESTS[name][1], path, 7))
