import math

import pytest
from pydantic import ValidationError

from engine.fatigue import DamageRequest, damage

POWER_CYCLING = {"kind": "power_cycling", "a": 9.34e14, "alpha": -4.416, "beta_k": 1285, "gamma": -0.3}
TWO_SLOPES = {"kind": "sn_curve", "slope": 3, "log10_k": 13, "second_slope": 5, "knee_cycles": 1e7}  # knee at 100
EQ_14 = 9.34e14 * 50**-4.416 * math.exp(1285 / 353.15)


def hundred_cycles(model, low, high, step_s=10):
    return damage(DamageRequest(values=[low, high] * 100 + [low], step_s=step_s, life_model=model))


@pytest.mark.parametrize(
    ("model", "low", "high", "step_s", "life"),
    [
        ({"kind": "sn_curve", "slope": 4, "log10_k": 15}, -50, 50, 1, 1e7),
        (TWO_SLOPES, 0, 200, 1, 1e7 / 8),
        (TWO_SLOPES, 0, 50, 1, 1e7 * 32),
        (TWO_SLOPES | {"endurance_limit": 50}, 0, 50, 1, 1e7 * 32),
        (TWO_SLOPES | {"endurance_limit": 50}, 0, 49.9, 1, math.inf),
        (TWO_SLOPES | {"endurance_limit": 150}, 0, 120, 1, math.inf),
        ({"kind": "lesit"}, 55, 105, 1, 640 * 50**-5 * math.exp(78000 / 8.314 / 353.15)),
        (POWER_CYCLING, 55, 105, 1.5, EQ_14),
        (POWER_CYCLING, 55, 105, 12, EQ_14 * 8**-0.3),
        (POWER_CYCLING, 55, 105, 600, EQ_14 * 40**-0.3),  # heating counts up to 60 s
    ],
)
def test_equal_cycles_use_their_share_of_the_life(model, low, high, step_s, life):
    result = hundred_cycles(model, low, high, step_s)
    assert (result.cycles, result.damage) == pytest.approx((100, 100 / life), rel=1e-12, abs=0)
    assert result.damage_rate_per_year == pytest.approx(365.25 * 86400 / (2 * step_s) / life, rel=1e-9, abs=0)


def test_heating_time_comes_from_the_times_across_a_missing_value():
    times = ["2024-01-01T00:00:00Z", "2024-01-01T00:00:01Z", "2024-01-01T01:00:12+01:00"]
    result = damage(DamageRequest(values=[55, None, 105], time=times, life_model=POWER_CYCLING))
    assert result.damage == pytest.approx(0.5 / (EQ_14 * 8**-0.3), rel=1e-9, abs=0)


def test_extrapolation_is_reported_as_a_share_of_the_damage():
    assert not hundred_cycles({"kind": "lesit"}, 55, 105).warnings
    result = damage(DamageRequest(values=[60, 100, 70, 90, 60], life_model={"kind": "lesit"}))  # 40 K and 20 K at 80 °C
    assert result.extrapolated_share == pytest.approx(1 / 33)
    assert [notice.code for notice in result.warnings] == ["extrapolated"]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ({"values": [20, 80], "life_model": POWER_CYCLING}, "time of heating"),
        ({"values": [20, 80], "step_s": 1, "life_model": POWER_CYCLING | {"gamma": 0.3}}, "less than or equal to 0"),
        ({"values": [20, -9999], "life_model": {"kind": "lesit"}}, "absolute zero"),
        ({"values": [20, 80], "life_model": TWO_SLOPES | {"knee_cycles": None}}, "go together"),
    ],
)
def test_what_a_law_cannot_take_is_refused(body, said):
    with pytest.raises(ValidationError, match=said):
        DamageRequest(**body)
