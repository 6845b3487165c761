import math

import numpy as np
import pytest
from scipy import linalg, stats

from engine.systems import FaultTreeRequest, fault_tree
from tests.support.client import notices

MISSION = {"operation": "system-mission-time"}


def op(operation, *arguments, **more):
    return {"operation": operation, "of": arguments, **more}


def unit(value, name):
    return {"of": [value], "unit": name}


def solve(value, **more):
    return fault_tree(FaultTreeRequest(**{"gates": {"top": "a"}, "events": {"a": value}} | more))


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (op("exponential", unit(0.02, "years-1"), unit(72, "hours")), 1 - math.exp(-0.02 * 72 / 8766)),
        (op("exponential", unit(0.02, "years-1"), unit(3, "years")), 1 - math.exp(-0.06)),
        (op("exponential", unit(500, "fit"), 1000), 1 - math.exp(-5e-4)),
        (op("exponential", op("div", 1, unit(50, "years")), unit(1, "years")), 1 - math.exp(-0.02)),
        (op("exponential", op("mul", 2, unit(1, "years-1"), unit="years-1"), unit(1, "years")), 1 - math.exp(-2)),
        (op("mul", op("add", unit(1000, "fit"), unit(2e-6, "hours-1")), unit(1, "years"), 0.5), 3e-6 * 4383),
        (op("Weibull", unit(20, "years"), 2, 0, unit(5, "years")), 1 - math.exp(-1 / 16)),
        (op("Weibull", 100, 2, 50, 40), 0),
        (op("GLM", 0.1, 0.01, 0.04, 30), 0.2 - 0.1 * math.exp(-1.5)),
        (op("GLM", 0.1, 0, 0, 30), 0.1),
        (op("periodic-test", 1e-3, 100, 30, 250), 1 - math.exp(-0.02)),
        (op("periodic-test", 1e-3, 100, 30, 230), 1 - math.exp(-0.1)),
        (op("periodic-test", 1e-3, 100, 300, 250), 1 - math.exp(-0.25)),
        (op("sub", 1, op("pow", 0.5, 2), op("sqrt", 0.04), op("mean", 0.1, 0.3)), 0.35),
        (op("switch", op("gt", 1, 2), 0.1, op("and", 1, op("not", 0)), 0.2, 0.3), 0.2),
        (op("ite", op("eq", 0, 0), 0.25, op("div", 1, 0)), 0.25),
    ],
)
def test_laws_arithmetic_and_units(value, expected):
    result = solve(value)
    assert result.probability == pytest.approx(expected, rel=1e-12)
    assert (result.warnings, result.uncertainty, result.mission_time_h) == ([], None, None)


@pytest.mark.parametrize("time", [350, 305, 1e5 + 50])
def test_a_periodic_test_against_matrix_exponentials(time):
    rate, in_test, repair, gamma, sigma, omega = 1e-3, 4e-3, 0.02, 0.03, 0.9, 0.05
    # The states are working, failed and under repair, and then working and failed within a test.
    generator = np.zeros((5, 5))
    generator[0, 1], generator[2, :2], generator[3, 4] = rate, (repair * (1 - omega), repair * omega), in_test
    generator -= np.diag(generator.sum(axis=1))
    begin, end = np.eye(5), np.eye(5)
    begin[:2] = [0, 0, 0, 1 - gamma, gamma], [0, 0, 0, 0, 1]
    end[3:] = [1 - omega, omega, 0, 0, 0], [0, 1 - sigma, sigma, 0, 0]

    def since_start_of_test(span):
        during = begin @ linalg.expm(generator * min(span, 10))
        return during if span <= 10 else during @ end @ linalg.expm(generator * (span - 10))

    periods = np.linalg.matrix_power(since_start_of_test(100), int(time // 100) - 1)
    state = (linalg.expm(generator * 100) @ periods @ since_start_of_test(time % 100))[0]
    for available in (0, 1):
        result = solve(op("periodic-test", rate, in_test, repair, 100, 100, gamma, 10, available, sigma, omega, time))
        assert result.probability == pytest.approx(1 - state[0] - available * state[3], rel=1e-9)
        assert notices(result) == {"format_ambiguous"}


def test_the_mission_time_is_given_assumed_or_unused():
    value = op("exponential", 1e-5, MISSION)
    given, assumed = solve(value, mission_time_h=100), solve(value)
    assert (given.probability, assumed.probability) == pytest.approx(-np.expm1([-1e-3, -0.0876]))
    assert (notices(given), notices(assumed), assumed.mission_time_h) == (set(), {"mission_time_assumed"}, 8760)
    for unused in ({"mission_time_h": 1}, {"parameters": {"p": 1}}, {"seed": 3}):
        assert notices(solve(0.1, **unused)) == {"unused_input"}


@pytest.mark.parametrize(
    ("deviate", "law"),
    [
        (op("uniform-deviate", 0.1, 0.3), stats.uniform(0.1, 0.2)),
        (op("normal-deviate", 0.2, 0.02), stats.norm(0.2, 0.02)),
        (op("lognormal-deviate", -5, 0.5), stats.lognorm(0.5, scale=math.exp(-5))),
        (
            op("lognormal-deviate", 0.01, math.exp(0.5 * 1.644854), 0.95),
            stats.lognorm(0.5, scale=0.01 / math.exp(1 / 8)),
        ),
        (op("gamma-deviate", 4, 0.01), stats.gamma(4, scale=0.01)),
        (op("beta-deviate", 4, 30), stats.beta(4, 30)),
    ],
)
def test_a_deviate_is_drawn_once_for_the_events_that_share_it(deviate, law):
    request = {"gates": {"top": {"and": ["a", "b"]}}, "events": {"a": "q", "b": "q"}, "parameters": {"q": deviate}}
    result = fault_tree(FaultTreeRequest(**request))
    spread = result.uncertainty
    assert result.probability == pytest.approx(law.mean() ** 2)
    assert spread.mean == pytest.approx(law.moment(2), abs=4 * spread.std_error)
    assert np.sqrt([spread.p5, spread.p50, spread.p95]) == pytest.approx(law.ppf([0.05, 0.5, 0.95]), rel=0.04)
    assert fault_tree(FaultTreeRequest(**request)).uncertainty == spread
    assert not result.warnings


def test_a_histogram_and_draws_out_of_range():
    result = solve(op("histogram", 100, 170, 0.1, 200, 0.4))
    assert (result.probability, result.uncertainty.mean) == pytest.approx((0.19, 0.19), abs=0.005)
    assert notices(result) == {"format_ambiguous"}
    assert notices(solve(op("normal-deviate", 0.1, 0.1))) == {"deviate_out_of_range"}


@pytest.mark.parametrize(
    "value",
    [
        op("exponential", unit(0.02, "years-1"), 1),
        op("mul", unit(0.02, "years-1"), 0.5),
        op("exponential", unit(1e-4, "hours"), 10),
        op("exponential", op("add", unit(100, "fit"), 0.001), 10),
        op("exponential", 0.05, 8760),
    ],
)
def test_a_unit_in_doubt(value):
    assert notices(solve(value)) == {"unit_suspect"}


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        (unit(0.1, "years-1"), "of another kind"),
        (op("exponential", op("div", unit(0.1, "years-1"), 8760), 24), "converted already"),
        (op("exponential", op("mul", unit(100, "fit"), 1e-9), 24), "converted already"),
        (op("exponential", unit(0.1, "years-1"), op("div", MISSION, 8760)), "converted already"),
        (op("exponential", op("mul", unit(1e-6, "hours-1"), 8760, unit="years-1"), MISSION), "converted already"),
        (op("add", unit(1, "hours"), unit(1, "hours-1")), "different kinds"),
        (op("exponential", unit(unit(1, "years"), "hours-1"), 1), "does not follow"),
        (op("exponential", -1, 1), "rate of 0 or more"),
        (op("mul", 0.5, 3), "but is 1.5"),
        (op("log", -1), "but is nan"),
        (op("uniform-deviate", 0.3, 0.1), "lower bound"),
        (op("periodic-test", 1, 2, 3), "4 or 5 or 11"),
        (op("weibull", 1, 2, 3, 4), "Did you mean 'Weibull'"),
        ("absent", "no parameter 'absent'"),
    ],
)
def test_what_is_no_probability(value, cause):
    with pytest.raises(ValueError, match=cause):
        solve(value)


def test_a_long_chain_of_parameters_and_a_cycle():
    chain = {f"p{k}": op("mean", f"p{k + 1}", f"p{k + 1}") for k in range(1500)}
    assert solve("p0", parameters=chain | {"p1500": 0.25}).probability == 0.25
    with pytest.raises(ValueError, match="parameters form a cycle"):
        solve("p0", parameters=chain | {"p1500": "p1499"})


def grouped(model, factors, members="abc"):
    group = {"model": model, "members": list(members), "probability": 0.1, "factors": factors}
    return fault_tree(FaultTreeRequest(gates={"top": {"at_least": 2, "of": list("abc")}}, common_cause={"g": group}))


@pytest.mark.parametrize(
    ("model", "factors", "single", "pair", "triple"),
    [
        ("beta_factor", [0.2], 0.08, 0, 0.02),
        ("mgl", [0.2, 0.3], 0.08, 0.007, 0.006),
        ("mgl", [0.2], 0.08, 0.01, 0),
        ("alpha_factor", [0.85, 0.1, 0.05], 0.085 / 1.2, 0.01 / 1.2, 0.015 / 1.2),
        ("phi_factor", [0.85, 0.1, 0.05], 0.085, 0.01, 0.005),
    ],
)
def test_two_out_of_three_with_common_causes(model, factors, single, pair, triple):
    result = grouped(model, factors)
    assert 1 - result.probability == pytest.approx(stats.binom.cdf(1, 3, single) * (1 - pair) ** 3 * (1 - triple))
    assert not result.warnings


@pytest.mark.parametrize(
    ("model", "factors", "members", "cause"),
    [
        ("alpha_factor", [0.1, 0.05], "abc", "add up to 0.15"),
        ("beta_factor", [0.1, 0.05], "abc", "at most 1 factors"),
        ("mgl", [0.1], "abca", "defined twice"),
        ("mgl", [0.1] * 19, "abcdefghijklmnopqrst", "over 20000 events"),
    ],
)
def test_what_is_no_group(model, factors, members, cause):
    with pytest.raises(ValueError, match=cause):
        grouped(model, factors, members)
