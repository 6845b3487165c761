import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from engine import life
from engine.base import AnalysisError
from tests.support.client import notices


def fit(**request):
    return life.fit(life.FitRequest(**request))


def weibull(shape, scale):
    return stats.weibull_min(shape, scale=scale)


def quantiles(size, shape, scale):
    return weibull(shape, scale).ppf((np.arange(size) + 0.5) / size)


def maximum(log_likelihood, start):
    """SciPy's maximum over positive parameters, and their standard errors from a Hessian by differences."""

    def cost(logs):
        return -log_likelihood(*np.exp(logs))

    best, moves = optimize.minimize(cost, np.log(start), method="Nelder-Mead", tol=1e-7).x, 1e-3 * np.eye(len(start))
    corners = [
        [cost(best + a + b) - cost(best + a - b) - cost(best - a + b) + cost(best - a - b) for a in moves]
        for b in moves
    ]
    return np.exp(best), np.exp(best) * np.sqrt(np.linalg.inv(np.array(corners) / 4e-6).diagonal())


def survival(times, shape, scale):
    return np.exp(-((times / scale) ** shape))


def hazard(times, shape, scale):
    return shape / times * (times / scale) ** shape


def agrees(result, log_likelihood, start):
    values, errors = maximum(log_likelihood, start)
    assert list(result.parameters.values())[: len(start)] == pytest.approx(values, rel=1e-4)
    assert list(result.standard_errors.values())[: len(start)] == pytest.approx(errors, rel=1e-3)
    assert result.log_likelihood == pytest.approx(log_likelihood(*values))
    assert not result.warnings
    return values


def test_a_censored_mixture_against_a_direct_maximisation():
    lives = np.append(quantiles(30, 1.5, 2), quantiles(70, 5, 10))
    times, failed = np.minimum(lives, 11), lives < 11

    def log_likelihood(b1, a1, b2, a2, share):
        first, second = share * survival(times, b1, a1), (1 - share) * survival(times, b2, a2)
        return np.log(
            np.where(failed, first * hazard(times, b1, a1) + second * hazard(times, b2, a2), first + second)
        ).sum()

    result = fit(population="mixture", observations={"time": times, "failed": failed})
    b1, a1, b2, a2, share = agrees(result, log_likelihood, [1.5, 2, 5, 10, 0.3])
    assert share * survival(result.b10, b1, a1) + (1 - share) * survival(result.b10, b2, a2) == pytest.approx(
        0.9, abs=1e-5
    )
    mean = share * a1 * special.gamma(1 + 1 / b1) + (1 - share) * a2 * special.gamma(1 + 1 / b2)
    assert result.mttf.value == pytest.approx(mean, rel=1e-4)


def test_a_limited_failure_population_from_inspections_with_late_entry():
    ends = np.arange(1.0, 9)
    found = np.array([4, 11, 14, 12, 7, 4, 1, 1])

    def log_likelihood(shape, scale, share):
        left = 1 - share * (1 - survival(np.arange(9.0), shape, scale))
        return found @ np.log(-np.diff(left)) + 440 * np.log(left[8]) - 40 * np.log(left[5])

    rows = [{"time": t - 1, "upper": t, "status": "I", "count": int(n)} for t, n in zip(ends, found, strict=True)]
    rows += [{"time": 8, "status": "S", "count": 400}, {"time": 8, "status": "S", "count": 40, "entry": 5}]
    result = fit(population="limited_failure", observations=rows)
    agrees(result, log_likelihood, [2, 3.5, 0.12])
    assert result.mttf.value is None
    assert not np.isfinite(result.b_lives.value[-1])  # half never fail


def test_competing_risks_without_modes_against_a_direct_maximisation():
    draws = np.random.default_rng(2)
    times = np.minimum(40 * draws.weibull(0.7, 200), 10 * draws.weibull(5, 200))

    def log_likelihood(b1, a1, b2, a2):
        return np.log(
            (hazard(times, b1, a1) + hazard(times, b2, a2)) * survival(times, b1, a1) * survival(times, b2, a2)
        ).sum()

    result = fit(population="competing_risks", observations={"time": times})
    b1, a1, b2, a2 = agrees(result, log_likelihood, [5, 10, 0.7, 40])
    mean = integrate.quad(lambda t: survival(t, b1, a1) * survival(t, b2, a2), 0, 30)[0]
    assert result.mttf.value == pytest.approx(mean, rel=1e-4)


def test_exponential_modes_have_a_closed_form():
    times = quantiles(30, 1, 5)
    result = fit(distribution="exponential", observations={"time": times, "mode": ["Seal", "gear", " seal"] * 10})
    assert result.parameters == pytest.approx({"rate_1": 20 / times.sum(), "rate_2": 10 / times.sum()})
    assert {part.name: part.share for part in result.parts} == pytest.approx({"Seal": 2 / 3, "gear": 1 / 3})
    assert result.mttf.value == pytest.approx(times.mean())


def test_the_incidence_of_modes_without_censoring_is_their_share():
    observations = {"time": [1, 2, 2, 3, 4], "mode": ["a", "b", "a", "b", "a"]}
    incidence = life.kaplan_meier(life.KaplanMeierRequest(observations=observations)).cumulative_incidence
    assert incidence["a"] == pytest.approx([0.2, 0.4, 0.4, 0.6])
    assert incidence["b"] == pytest.approx([0, 0.2, 0.4, 0.4])


def test_parts_that_the_data_do_not_hold_are_flagged_or_refused():
    draws = np.random.default_rng(3)
    lives = 10 * draws.weibull(2.5, 60)
    assert "overfitted" in notices(fit(population="mixture", observations={"time": lives}))
    two = np.append(lives, draws.weibull(3, 40))
    assert "overfitted" in notices(fit(population="mixture", parts=3, observations={"time": two}))
    with pytest.raises(AnalysisError, match="do not level off"):
        fit(population="limited_failure", observations={"time": np.minimum(lives, 6), "failed": lives < 6})
