import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import linalg, stats

from engine.systems import BlockDiagramRequest, block_diagram
from tests.support.client import notices

TIMES = np.array([0.02, 0.5, 3.0, 20.0])


def run(diagram, components, times=TIMES, **more):
    return block_diagram(BlockDiagramRequest(diagram=diagram, components=components, times=times, **more))


def life(distribution, **parameters):
    return {"lifetime": {"distribution": distribution, **parameters}}


@settings(max_examples=6)
@given(st.floats(-9, -1), st.floats(-3, 3), st.floats(-2, 8))
def test_normal_lives_in_standby_add_up_however_narrow_or_unlike(spread, ratio, size):
    means = 10**size * np.array([1, 10**ratio])
    stds = means * 10**spread
    total = stats.norm(means.sum(), np.hypot(*stds))
    parts = {name: life("normal", mean=mean, std=std) for name, mean, std in zip("ab", means, stds, strict=True)}
    shares = [1e-8, 0.01, 0.5, 0.99]
    result = run({"standby": ["a", "b"]}, parts, total.ppf(shares))
    assert result.failure_probability == pytest.approx(shares, rel=3e-3)
    assert (result.mttf, result.b10) == pytest.approx((total.mean(), total.ppf(0.1)), rel=1e-5)


def test_fixed_lives_in_standby_fail_right_at_their_sum():
    parts = {"a": {"lifetime": 0.1}, "b": {"lifetime": 0.2}}
    result = run({"standby": ["a", "b"], "switch_reliability": 0.8}, parts, [0, 0.0999, 0.1, 0.2999, 0.3])
    assert result.reliability == pytest.approx([1, 1, 0.8, 0.8, 0])
    assert (result.mttf, result.b10, result.b50) == pytest.approx((0.26, 0.1, 0.3))


def test_a_fixed_life_cuts_a_series_short():
    result = run({"series": ["a", "b"]}, {"a": {"lifetime": 4}, "b": {"failure_rate": 0.1}})
    assert result.reliability == pytest.approx(np.exp(-0.1 * TIMES) * (TIMES < 4))
    assert (result.mttf, result.b50) == pytest.approx((10 * (1 - math.exp(-0.4)), 4))


def test_lives_over_hundreds_of_decades_are_solved_and_named():
    result = run({"standby": ["a"], "count": 2}, {"a": life("lognormal", mu=20, sigma=100)}, [5])
    # With such a spread, the sum is all but the longer life.
    assert result.failure_probability == pytest.approx([stats.norm.cdf((math.log(5) - 20) / 100) ** 2], rel=1e-3)
    assert (result.mttf, notices(result)) == (None, {"unit_suspect"})


def test_subsystems_in_standby():
    parts = {"a": {"failure_rate": 0.1}, "b": {"failure_rate": 0.2}, "start": {"reliability": 0.9}}
    result = run({"standby": [{"series": ["a", "b", "start"]}], "count": 2}, parts)
    one, two = (stats.gamma(shape, scale=1 / 0.3) for shape in (1, 2))
    expected = 0.18 * one.sf(TIMES) + 0.81 * two.sf(TIMES)
    assert result.reliability == pytest.approx(expected, rel=3e-4)
    assert result.hazard == pytest.approx((0.18 * one.pdf(TIMES) + 0.81 * two.pdf(TIMES)) / expected, rel=1e-2)
    assert result.mttf == pytest.approx(6, rel=1e-4)


def test_a_common_cause_within_each_train_in_standby():
    parts = {name: {"failure_rate": 1, "count": 2} for name in "ab"}
    groups = [{"model": "beta_factor", "components": [name], "beta": beta} for name, beta in (("a", 0.2), ("b", 1))]
    result = run({"standby": [{"parallel": ["a"]}, {"parallel": ["b"]}]}, parts, common_cause=groups)
    assert result.mttf == pytest.approx(2 - 1 / 1.8 + 1, rel=1e-4)


def test_a_count_of_a_component_or_of_a_subsystem():
    expected = stats.binom.sf(40, 45, np.exp(-0.01 * TIMES))
    by_component = run({"k": 41, "of": ["rotor"]}, {"rotor": {"failure_rate": 0.01, "count": 45}})
    parts = {"gear": {"failure_rate": 0.002}, "blade": {"failure_rate": 0.004, "count": 2}}
    by_block = run({"k": 41, "count": 45, "of": [{"series": ["gear", "blade"]}]}, parts)
    for result in (by_component, by_block):
        assert result.reliability == pytest.approx(expected)
        assert not result.warnings
    assert {"gear[45]", "blade[45][2]"} < set(by_block.importance.name)


@pytest.mark.parametrize("repair_rate", [2, 1e4])
@pytest.mark.parametrize("as_block", [False, True])
def test_a_repaired_erlang_life_against_its_markov_chain(repair_rate, as_block):
    times = [0, 0.02, 0.5, 3, 20, 1e6]
    if as_block:
        block = {"standby": ["a"], "count": 3, "repair_rate": repair_rate}
        result = run(block, {"a": {"failure_rate": 1}}, times)
    else:
        result = run("a", {"a": life("gamma", shape=3, rate=1) | {"repair_rate": repair_rate}}, times)
    leaving = np.array([1, 1, 1, repair_rate])
    generator = np.roll(np.diag(leaving), 1, axis=1) - np.diag(leaving)
    down = [linalg.expm(generator * min(time, 100))[0, 3] for time in times]
    assert 1 - result.availability == pytest.approx(down, rel=2e-3, abs=1e-15)
    steady = result.steady_state
    assert (steady.unavailability, steady.mean_down_time) == pytest.approx((down[-1], 1 / repair_rate), rel=1e-4)
    assert notices(result) == {"reliability_without_repair"}


def test_a_fixed_repair_time_against_a_sum_of_poisson_terms():
    result = run("a", {"a": {"failure_rate": 0.4, "repair_time": 1.5}})
    expected = [sum(stats.poisson.pmf(k, 0.4 * (t - 1.5 * k)) for k in range(int(t / 1.5) + 1)) for t in TIMES]
    assert result.availability == pytest.approx(expected, rel=2e-4)


def test_a_fixed_life_that_is_repaired():
    times = np.array([9, 10, 11, 23, 35])
    result = run("a", {"a": {"lifetime": 10, "repair_rate": 0.5}}, times)
    done = [times >= 10, *(stats.gamma.cdf(times - 10 * (n + 1), n, scale=2) for n in (1, 2))]
    expected = sum(done) - sum(stats.gamma.cdf(times - 10 * n, n, scale=2) for n in (1, 2, 3))
    assert 1 - result.availability == pytest.approx(expected, abs=2e-4)
    clockwork = run("a", {"a": {"lifetime": 10, "repair_time": 2}}, [9, 10, 12, 1210.5])
    assert clockwork.availability.tolist() == [1, 0, 1, 0]


def test_cycles_too_regular_to_follow_are_named():
    result = run("a", {"a": life("normal", mean=10, std=1e-6) | {"repair_time": 1}}, [1e7])
    assert "availability_inaccurate" in notices(result)
    assert result.steady_state.availability == pytest.approx(10 / 11)


@pytest.mark.parametrize(
    ("diagram", "more", "cause"),
    [
        ("two", {}, "has a 'count'"),
        ({"parallel": ["two"], "count": 2}, {}, "no 'count' of its own"),
        ({"parallel": ["a", "b"], "count": 2}, {}, "one member"),
        ({"series": ["a", {"parallel": ["a"], "count": 2}]}, {}, "no place outside"),
        ({"series": [{"series": ["a"], "count": 2000}], "count": 2000}, {}, "2000 units"),
        ({"series": ["pair", "pair[1]"]}, {}, "Rename"),
        ({"standby": ["a"]}, {}, "from 2 to 50"),
        ({"standby": ["a", "a"]}, {}, "give a 'count'"),
        ({"standby": ["a", "mended"]}, {}, "no repair of its own"),
        ({"series": ["a", {"parallel": ["a", "b"], "repair_rate": 1}]}, {}, "no other place"),
        ({"series": ["a"], "repair_rate": 1, "repair_time": 1}, {}, "not both"),
        ({"standby": ["a", "b"]}, {"components": ["a", "b"]}, "cannot reach out"),
        ({"parallel": ["mended"], "count": 2}, {"components": ["mended"]}, "needs a 'failure_rate'"),
        ("a", {"components": ["a"]}, "at least two"),
    ],
)
def test_what_cannot_be_copied_kept_in_standby_or_repaired(diagram, more, cause):
    parts = {name: {"failure_rate": 1} for name in ("a", "b", "pair[1]")}
    parts |= {name: {"failure_rate": 1, "count": 2} for name in ("two", "pair")}
    parts["mended"] = {"lifetime": 5, "repair_rate": 1}
    with pytest.raises(ValidationError, match=cause):
        run(diagram, parts, common_cause=[{"model": "beta_factor", "beta": 0.1} | more] if more else [])
