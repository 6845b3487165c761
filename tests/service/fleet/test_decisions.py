"""Inspections, failures, costs and calibration. A swing a day does a known damage, so the life is lognormal."""

import math
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.support.client import START, Turbine, codes, ok, problem, unique_name

SIGMA, PER_DAY = 0.5, 0.5e-10 * 30**4
UNCERTAINTY = {"miner_sum": 1, "load_factor": 1, "life_factor": {"distribution": "lognormal", "mu": -1, "sigma": SIGMA}}
LIFE = stats.lognorm(SIGMA, scale=math.exp(-1) / PER_DAY)  # in days; the median is 25 years
COSTS = {"failure": 1000, "replacement": 100}


def day(number):
    return (START - timedelta(days=6000 - number)).isoformat()


def feed(turbine, first, last):
    days = range(first, last + 1)
    body = {"start": day(first), "step_s": 86400, "channels": {"load": [30 * (k % 2) for k in days]}}
    return ok(turbine.http.post(f"{turbine.path}/history", json=body))


def aged(http, days=4000, **definition):
    turbine = Turbine(http, **{"uncertainty": UNCERTAINTY} | definition)
    feed(turbine, 0, days)
    return turbine


def record(turbine, kind, number, **more):
    return turbine.http.post(f"{turbine.component}/events", json={"kind": kind, "time": day(number), **more})


def test_one_measurement_updates_a_lognormal_life(http):
    turbine = aged(http)
    assert ok(record(turbine, "inspection", 3000, damage=0.6, error_cov=0.2), 201)["state_before"][
        "damage"
    ] == pytest.approx(3000 * PER_DAY, rel=1e-3)
    error = math.log1p(0.04)
    variance = 1 / (1 / SIGMA**2 + 1 / error)
    life = stats.lognorm(
        math.sqrt(variance),
        scale=math.exp(variance * (math.log(LIFE.median()) / SIGMA**2 + math.log(3000 / 0.6) / error)),
    )
    now = turbine.reliability()
    assert (now["pf"], now["annual_pf"]) == pytest.approx(
        (1 - life.sf(4000) / life.sf(3000), 1 - life.sf(4365.25) / life.sf(4000)), rel=3e-3
    )
    assert now["remaining_life_years"]["p50"] == pytest.approx((life.isf(life.sf(4000) / 2) - 4000) / 365.25, rel=3e-3)


def test_nothing_found_just_after_the_last_sample(http):
    turbine = aged(http, 3990)
    ok(record(turbine, "inspection", 4000, pod={"distribution": "exponential", "mean": 0.2}))

    def mass(end):
        return integrate.quad(lambda life: LIFE.pdf(life) * math.exp(-4000 / life / 0.2), 4000, end)[0]

    assert (turbine.reliability()["pf"], turbine.reliability()["annual_pf"]) == pytest.approx(
        (0, mass(4365.25) / mass(2e5)), rel=3e-3
    )


def test_events_and_history_may_come_in_any_order_and_be_corrected(http):
    early, late, finding = Turbine(http, uncertainty=UNCERTAINTY), aged(http), {"damage": 0.5, "error_std": 0.1}
    untouched = late.reliability()
    ok(record(early, "inspection", 3000, **finding))
    feed(early, 0, 1000), feed(early, 1001, 3500), feed(early, 3501, 4000)
    event = f"{late.component}/events/{ok(record(late, 'failure', 100))['id']}"
    assert (late.reliability()["annual_pf"], late.reliability()["action"]) == (1, "replace_failed")
    ok(http.put(event, json={"kind": "inspection", "time": day(3000), **finding}))
    assert late.reliability() == early.reliability() != untouched
    ok(http.delete(event))
    assert late.reliability() == untouched


def test_a_replacement_ends_what_was_known_of_the_old_part(http):
    turbine = aged(http)
    ok(record(turbine, "replacement", 3000)), ok(record(turbine, "failure", 3000))
    assert turbine.reliability()["pf"] == pytest.approx(LIFE.cdf(1000), rel=1e-3)


def test_findings_that_are_unclear_or_surprising(http):
    turbine = aged(http)
    for finding in (
        {},
        {"damage": 0.3},
        {"damage": 30, "error_std": 5},
        {"pod": {"distribution": "exponential", "mean": 5}},
    ):
        problem(record(turbine, "inspection", 100, **finding))
    ok(record(turbine, "inspection", 3000, damage=0.001, error_cov=0.1))
    assert "surprising_events" in codes(turbine.reliability())


def test_damage_found_where_the_model_has_none(http):
    turbine = Turbine(http)
    ok(http.post(f"{turbine.path}/history", json={"start": day(0), "step_s": 86400, "channels": {"load": [5] * 200}}))
    ok(record(turbine, "inspection", 100, damage=0.5, error_std=0.1))
    assert "inspection_ignored" in codes(turbine.reliability())


def test_money_dates_and_spares(http):
    kind = unique_name()
    old, dear = (
        aged(http, 5000, type=kind, costs=COSTS),
        aged(http, 2000, type=kind, costs={"failure": 1e6, "replacement": 1e5}, target=2.5),
    )
    fleet = ok(http.get("/v1/fleet", params={"type": kind}))
    chances = [1 - LIFE.sf(age + 365.25) / LIFE.sf(age) for age in (2000, 5000)]
    assert [part["money_at_risk"] for part in fleet["components"]] == pytest.approx(
        [1e6 * chances[0], 1000 * chances[1]], rel=1e-3
    )
    assert [part["action"] for part in fleet["components"]] == ["continue", "replace"]
    assert fleet["spares"][0]["expected_failures_per_year"] == pytest.approx(sum(chances), rel=1e-3)
    assert (
        ok(http.get("/v1/fleet", params={"type": kind, "rank_by": "annual_pf"}))["components"][0]["turbine"] == old.name
    )
    assert ok(http.get("/v1/fleet", params={"turbine": dear.name}))["total"] == 1
    problem(http.get("/v1/fleet", params={"type": "absent"}), 404)

    crossing = optimize.brentq(lambda age: 1 - LIFE.sf(age + 365.25) / LIFE.sf(age) - stats.norm.sf(2.5), 1000, 9000)
    best = optimize.minimize_scalar(
        lambda age: (1 + 9 * LIFE.cdf(age)) / integrate.quad(LIFE.sf, 0, age)[0], bounds=(1000, 9000)
    ).x
    dates = [
        datetime.fromisoformat(fleet["components"][0][name]) - datetime.fromisoformat(day(0))
        for name in ("target_date", "replacement_date")
    ]
    assert [date.days for date in dates] == pytest.approx([crossing, best], abs=30)
    assert ok(http.post(f"{dear.component}/replacement", json={}))["policies"]["age"]["optimum"] == pytest.approx(
        best / 365.25, rel=5e-3
    )
    dear.put(uncertainty=UNCERTAINTY, target=3.3)
    assert dear.reliability()["action"] == "inspect"


def test_a_survivor_whose_hazard_falls_is_not_replaced(http):
    wide = UNCERTAINTY | {"life_factor": {"distribution": "lognormal", "mu": -1, "sigma": 2}}
    now = aged(http, 1000, uncertainty=wide, costs=COSTS).reliability()
    assert (now["action"], now["replacement_date"]) == ("continue", None)


def test_a_type_s_failures_calibrate_its_life_factor(http):
    kind, days = unique_name(), [300, 700, 900, 1600]
    others = {"miner_sum": {"distribution": "lognormal", "mu": 0.1, "sigma": 0.2}, "load_factor": 1}
    turbines = [aged(http, 1700, type=kind, uncertainty=others) for _ in range(5)]
    assert problem(http.get("/v1/fleet/calibration", params={"type": kind}))["code"] == "no_maximum"
    for turbine, number in zip(turbines, days, strict=False):
        ok(record(turbine, "failure", number))
    ok(record(turbines[0], "replacement", 400))
    result = ok(http.get("/v1/fleet/calibration", params={"type": kind}))
    mu, sigma = stats.norm.fit(stats.CensoredData(np.log(days), right=np.log([1300, 1700])))
    assert result["life_factor"]["mu"] == pytest.approx(mu + math.log(PER_DAY) - 0.1, abs=2e-3)
    assert result["life_factor"]["sigma"] ** 2 == pytest.approx(
        sigma**2 - 0.04 + result["by_damage"]["standard_errors"]["mu"] ** 2, rel=5e-3
    )
    shape = stats.weibull_min.fit(stats.CensoredData(days, right=[1300, 1700]), floc=0)[0]
    assert result["by_age"]["parameters"]["shape"] == pytest.approx(shape, rel=1e-3)
    for plot, title in (("by_age", f"Weibull paper: shape {shape:.3g}"), ("by_damage", "Lognormal paper")):
        assert title in http.get("/v1/fleet/calibration", params={"type": kind, "plot": plot}).text
    turbines[4].put(uncertainty=others | {"life_factor": result["life_factor"]})


def test_inspections_in_conflict_call_for_another_look(http):
    turbine = aged(http)
    wear = {"new": 2.0, "at_failure": 2.4, "growth": "linear"}
    for number, volts in ((2000, 2.04), (3000, 2.06), (3900, 2.36)):
        ok(record(turbine, "inspection", number, indicator=wear, measured=volts, error_std=0.008), 201)
    assert "inspections_conflict" in codes(turbine.reliability())
    attention = ok(http.get(f"{turbine.path}/reliability"))["attention"][0]
    assert attention["action"] == "inspect"
    assert "2.36 measured, which is 90 % of the life used" in attention["reason"]
