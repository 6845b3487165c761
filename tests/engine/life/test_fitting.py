"""Likelihoods are written out here with scipy.stats, and maximised by a general-purpose search."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import optimize, stats

from engine.base import AnalysisError
from engine.life import FitRequest, fit
from engine.probability.variable import Variable
from tests.support.client import notices

REFERENCE = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "weibull_3": lambda shape, scale, location: stats.weibull_min(shape, location, scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)),
    "normal": lambda mu, sigma: stats.norm(mu, sigma),
    "exponential": lambda rate: stats.expon(scale=1 / rate),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "gumbel": lambda location, scale: stats.gumbel_r(location, scale),
    "gumbel_min": lambda location, scale: stats.gumbel_l(location, scale),
    "frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
}
LIVES = 300 + 1000 * np.random.default_rng(1).weibull(3.0, 60)


def run(observations, **more):
    return fit(FitRequest(observations=observations, **more))


def mixed():
    """Every kind of observation, a third of them with late entry."""
    rows = []
    for k, life in enumerate(LIVES.tolist()):
        kinds = (
            {"time": life, "status": "failed"},
            {"time": life, "status": "failed"},
            {"time": 0.9 * life, "status": "right_censored"},
            {"time": 1.2 * life, "status": "left_censored"},
            {"time": 0.9 * life, "upper": 1.1 * life, "status": "interval_censored"},
        )
        rows.append(kinds[k % 5] | {"count": 1 + k % 2} | ({"entry": 0.6 * life} if k % 3 == 0 else {}))
    return rows


def log_likelihood(distribution, rows):
    time, upper, entry, count = (
        np.array([row.get(name, default) for row in rows])
        for name, default in (("time", 0), ("upper", np.inf), ("entry", -np.inf), ("count", 1))
    )
    status = np.array([row["status"] for row in rows])
    low, high = np.where(status == "left_censored", entry, time), np.where(status == "left_censored", time, upper)
    chance = np.where(status == "failed", distribution.pdf(time), distribution.sf(low) - distribution.sf(high))
    return float(count @ np.log(chance / distribution.sf(entry)))


@pytest.mark.parametrize("name", REFERENCE)
def test_each_family_with_every_kind_of_censoring(name):
    rows = mixed()
    result = run(rows, distribution=name, times=[900], age=800)
    best, errors = (np.array(list(field.values())) for field in (result.parameters, result.standard_errors))

    def value(moves):
        return log_likelihood(REFERENCE[name](*(best + moves * errors)), rows)

    axes = 1e-3 * np.eye(best.size)
    assert result.log_likelihood == pytest.approx(value(0), abs=1e-7)
    assert [(value(a) - value(-a)) / 2e-3 for a in axes] == pytest.approx([0] * best.size, abs=2e-3)
    hessian = [[(value(a + b) - value(a - b) - value(b - a) + value(-a - b)) / 4e-6 for a in axes] for b in axes]
    assert result.covariance == pytest.approx(np.linalg.inv(-np.array(hessian)) * np.outer(errors, errors), rel=5e-3)

    fitted = REFERENCE[name](*best)
    assert result.b_lives.value == pytest.approx(fitted.ppf([0.01, 0.1, 0.5]))
    assert result.mttf.value == pytest.approx(fitted.mean())
    assert result.curves.reliability.value == pytest.approx([fitted.sf(900)])
    assert result.curves.hazard.value == pytest.approx([fitted.pdf(900) / fitted.sf(900)])
    assert result.remaining_life["p50"].value == pytest.approx(fitted.isf(fitted.sf(800) / 2) - 800)
    assert Variable(**result.distribution).distribution == name.removesuffix("_3")


def test_the_exponential_has_a_closed_form():
    result = run(
        [{"time": 10}, {"time": 30}, {"time": 60, "status": "right_censored", "count": 2}], distribution="exponential"
    )
    assert result.parameters["rate"] == pytest.approx(2 / 160)
    assert result.standard_errors["rate"] == pytest.approx(2 / 160 / math.sqrt(2))
    assert result.wald_intervals["rate"].upper == pytest.approx(
        2 / 160 * math.exp(stats.norm.ppf(0.975) / math.sqrt(2))
    )
    assert result.aicc == pytest.approx(2 - 2 * (2 * math.log(2 / 160) - 2) + 2)
    assert "few_failures" in notices(result)


def test_a_fixed_shape_has_a_closed_form_even_with_one_failure():
    result = run([{"time": 10}, {"time": 5, "status": "right_censored", "count": 3}], shape=2)
    assert result.parameters == pytest.approx({"shape": 2, "scale": math.sqrt(175)})
    assert result.standard_errors["shape"] == 0


@pytest.mark.parametrize("name", ["weibull", "gamma", "frechet"])
def test_likelihood_ratio_bounds_are_where_the_profile_has_dropped(name):
    rows = [{"time": t, "status": "failed"} for t in LIVES[:6]] + [
        {"time": 1200, "status": "right_censored", "count": 9}
    ]
    result = run(rows, distribution=name, likelihood_ratio=True, b_lives=[10], confidence=0.9)

    def drop(distribution_of, start):
        def loss(x):
            return -log_likelihood(distribution_of(start * math.exp(x)), rows)

        return result.log_likelihood + optimize.minimize_scalar(loss, bracket=(-0.05, 0.05)).fun

    shape, scale = result.parameters.values()
    drops = [
        drop(lambda other, end=end: REFERENCE[name](end, other), scale * (shape / end if name == "gamma" else 1))
        for end in result.likelihood_ratio_intervals["shape"].model_dump().values()
    ] + [
        drop(lambda other, end=end: REFERENCE[name](other, end / REFERENCE[name](other, 1).ppf(0.1)), shape)
        for end in (result.b_lives.likelihood_ratio_lower[0], result.b_lives.likelihood_ratio_upper[0])
    ]
    assert drops == pytest.approx([stats.chi2.ppf(0.9, 1) / 2] * 4, abs=1e-3)


@given(st.floats(0.3, 30), st.floats(-9, 12), st.integers(3, 60), st.floats(0.15, 1), st.integers(0, 2**31))
def test_a_weibull_fit_solves_the_profile_equation_at_any_scale(shape, decades, units, seen, seed):
    lives = np.sort(np.random.default_rng(seed).weibull(shape, units))
    failures = max(int(seen * units), 2)
    lives[failures:] = lives[failures - 1]
    status = ["failed"] * failures + ["right_censored"] * (units - failures)
    result = run({"time": lives * 10**decades, "status": status}, times=[0, 1e-12, 1, 1e30])
    x = np.log(lives / lives[-1])
    expected = optimize.brentq(lambda k: np.average(x, weights=np.exp(k * x)) - 1 / k - x[:failures].mean(), 1e-3, 1e9)
    assert result.parameters["shape"] == pytest.approx(expected, rel=1e-6)
    curve = result.curves.reliability
    assert ((curve.wald_lower >= 0) & (curve.wald_lower <= curve.value) & (curve.wald_upper <= 1)).all()


def test_a_large_sample_which_starts_from_a_thinned_one():
    logs = np.sort(np.random.default_rng(3).normal(5, 2, 20_000))
    result = run({"time": np.exp(logs)}, distribution="lognormal")
    assert result.parameters == pytest.approx({"mu": logs.mean(), "sigma": logs.std()})


def test_rows_columns_and_counts_give_one_fit():
    rows = run([{"time": 5, "count": 2}, {"time": 9}, {"time": 11, "status": "right_censored"}])
    columns = run({"time": [5, 5, 9, 11], "status": ["failed"] * 3 + ["right_censored"]})
    assert rows.parameters == pytest.approx(columns.parameters)


@pytest.mark.parametrize("method", ["rank_direct", "rank_inverse", "rank_weighted"])
@pytest.mark.parametrize("ranks", ["mean", "median", "kaplan_meier"])
def test_rank_regression_against_polyfit(method, ranks):
    x, i = np.log(np.sort(LIVES)), np.arange(1, 61)
    failed = {"mean": i / 61, "median": stats.beta.median(i, 61 - i), "kaplan_meier": (i - 0.5) / 60}[ranks]
    y = np.log(-np.log1p(-failed))
    weights = np.sqrt((1 - failed) / failed) * -np.log1p(-failed) if method == "rank_weighted" else None
    slope, crossing = np.polyfit(y, x, 1) if method == "rank_inverse" else np.polyfit(x, y, 1, w=weights)
    shape, log_scale = (1 / slope, crossing) if method == "rank_inverse" else (slope, -crossing / slope)
    result = run({"time": LIVES}, method=method, ranks=ranks)
    assert result.parameters == pytest.approx({"shape": shape, "scale": math.exp(log_scale)})
    assert result.covariance is None
    assert "no_bounds" in notices(result)


def test_suspensions_shift_the_ranks_as_johnson_says():
    rows = [
        {"time": t, "status": s}
        for t, s in enumerate(["failed", "right_censored", "failed", "right_censored", "failed"], 1)
    ]
    assert run(rows, ranks="mean").plot.failed * 6 == pytest.approx([1, 1 + 5 / 4, 2.25 + 3.75 / 2])


def test_the_ranking_finds_the_source_and_a_wrong_family_is_flagged():
    lives = np.random.default_rng(2).lognormal(5, 1.2, 500)
    best, wrong = run({"time": lives}, distribution="best"), run({"time": lives})
    assert best.ranking.distribution[0] == best.distribution["distribution"] == "lognormal"
    assert best.parameters == pytest.approx({"mu": np.log(lives).mean(), "sigma": np.log(lives).std()})
    assert "poor_fit" in notices(wrong) - notices(best)
    fitted = stats.weibull_min(wrong.parameters["shape"], scale=wrong.parameters["scale"])
    known = {"c": fitted.args[0], "loc": 0, "scale": fitted.kwds["scale"]}
    expected = stats.goodness_of_fit(stats.weibull_min, lives, known_params=known, n_mc_samples=1).statistic
    assert wrong.goodness_of_fit.anderson_darling == pytest.approx(expected)


@pytest.mark.parametrize("name", ["weibull", "lognormal", "gamma", "normal"])
@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([{"time": 5, "status": "right_censored"}], "no unit has failed"),
        ([{"time": 5, "status": "left_censored"}], "found failed"),
        ([{"time": 5, "count": 3}, {"time": 4, "status": "right_censored"}], "all at one time"),
        (
            [{"time": 2, "upper": 6, "status": "interval_censored"}, {"time": 4, "status": "right_censored"}],
            "one time fits",
        ),
        ([{"time": 2, "status": "left_censored"}, {"time": 6, "status": "right_censored"}], "keeps rising"),
    ],
)
def test_data_with_no_maximum_say_why(name, rows, cause):
    with pytest.raises(AnalysisError, match=cause) as raised:
        run(rows, distribution=name)
    assert raised.value.code == "no_maximum"


def test_a_location_that_runs_to_the_first_failure_is_no_fit():
    with pytest.raises(AnalysisError, match="nears the first failure"):
        run({"time": 100 + np.random.default_rng(0).weibull(0.7, 30)}, distribution="weibull_3")


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"time": 5, "status": "replaced"}, "is no status"),
        ({"time": 5, "upper": 6}, "goes with the status"),
        ({"time": 5, "entry": 6}, "enter before"),
        ({"time": 5, "count": 1.5}, "whole number"),
        ({"time": 5, "cuont": 1}, "Did you mean 'count'"),
        ({"time": 5, "stress": 300}, "accelerated"),
        ({"time": 0}, "above 0"),
        ({"time": None}, "missing"),
    ],
)
def test_bad_observations(row, cause):
    with pytest.raises((ValidationError, AnalysisError), match=cause):
        run([{"time": 1}, {"time": 2}, row])


def test_the_plot_of_interval_data_is_turnbulls_estimate_as_scipy_maximises_it():
    """The masses of (0, 1], (1, 2], (2, 3] and (3, 4], by a general-purpose search."""
    spans, counts = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3), (2, 4), (3, 4)], [3, 4, 2, 5, 3, 2, 4]

    def masses(free):
        return np.exp(free) / np.exp(free).sum()

    best = optimize.minimize(
        lambda free: -sum(n * math.log(masses(free)[a:b].sum()) for (a, b), n in zip(spans, counts, strict=True)),
        np.zeros(4),
    )
    rows = [
        {"time": a, "upper": b, "count": n, "status": "interval_censored"}
        for (a, b), n in zip(spans, counts, strict=True)
    ]
    plot = fit(FitRequest(observations=rows)).plot
    assert (plot.time.tolist(), plot.failed.tolist()) == (
        [1, 2, 3, 4],
        pytest.approx(masses(best.x).cumsum(), abs=1e-4),
    )


def test_a_gamma_fit_keeps_its_digits_with_very_many_survivors():
    """Far in the lower tail F ∝ t^shape, whose estimate has a closed form."""
    times = np.array([1.0, 2, 3, 5, 8, 11])
    observations = {"time": [*times, 12], "failed": [1] * 6 + [0], "count": [1] * 6 + [10**7]}
    result = fit(FitRequest(distribution="gamma", observations=observations))
    assert result.parameters["shape"] == pytest.approx(6 / np.log(12 / times).sum(), rel=1e-4)
