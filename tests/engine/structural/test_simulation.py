import tracemalloc

import pytest
from scipy import stats

from engine.base import AnalysisError
from engine.structural import SimulationRequest, simulate
from engine.structural.sampling.simulation import SIMULATION
from tests.support.client import notices
from tests.support.problems import KNOWN, standard


def run(body, **changes):
    return simulate(SimulationRequest.model_validate(body | changes))


@pytest.mark.parametrize("name", KNOWN)
def test_auto_is_right_within_its_error(name):
    body, pf = KNOWN[name]
    result = run(body, target_cov=0.04)
    assert result.stopped_by == "target_cov"
    assert result.cov <= 0.04
    assert result.pf == pytest.approx(pf, rel=4 * result.cov, abs=0)
    assert "methods_disagree" not in notices(result)


@pytest.mark.parametrize(
    ("method", "name", "settings"),
    [
        ("monte_carlo", "RP75 two modes", {"target_cov": 0.05}),
        ("importance_sampling", "RP25 corner", {"target_cov": 0.03}),
        ("subset", "RP110 late mode", {"max_samples": 40_000}),
    ],
)
def test_the_95_percent_interval_covers_the_truth_about_that_often(method, name, settings):
    body, pf = KNOWN[name]
    results = [run(body, method=method, seed=seed, **settings) for seed in range(36)]
    assert sum(result.pf_lower <= pf <= result.pf_upper for result in results) >= 30  # 99.8 % of honest runs pass
    errors = [(result.pf / pf - 1) / result.cov for result in results]
    assert 0.6 < stats.tstd(errors) < 1.5  # and it is not honest merely by being wide


@pytest.mark.parametrize(
    ("variable", "bound", "pf"),
    [
        ({"distribution": "gumbel", "location": 0, "scale": 1}, 3, stats.gumbel_r.sf(3)),
        ({"distribution": "weibull", "shape": 2, "scale": 1}, 1.7, stats.weibull_min.sf(1.7, 2)),
        ({"distribution": "gamma", "shape": 2, "scale": 1}, 4, stats.gamma.sf(4, 2)),
    ],
)
@pytest.mark.parametrize("correlation", [[], [{"between": ["S", "other"], "rho": 0.6}]])
def test_crude_sampling_draws_each_family_rightly(variable, bound, pf, correlation):
    variables = {"S": variable, "other": {"distribution": "normal", "mean": 0, "std": 1}}
    body = {"limit_state": f"{bound} - S + 0 * other", "variables": variables, "correlation": correlation}
    result = run(body, method="monte_carlo", target_cov=0.01)
    assert result.pf == pytest.approx(pf, rel=4 * result.cov)


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "importance_sampling", "subset"])
def test_no_failure_seen_gives_a_bound_not_zero(method):
    result = run(standard("1 + x1^2", 1), method=method, max_samples=50_000)
    assert (result.pf, result.cov, result.form, result.stopped_by) == (None, None, None, "max_samples")
    assert result.pf_upper == pytest.approx(1 - 0.025 ** (1 / 50_000))
    assert "no_failure_seen" in notices(result)


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "importance_sampling", "subset"])
def test_certain_failure_gives_one(method):
    result = run(standard("-1 - x1^2", 1), method=method)
    assert (result.pf, result.cov, result.pf_upper, result.beta) == (1, 0, 1, None)


@pytest.mark.parametrize("method", ["monte_carlo", "importance_sampling", "subset"])
def test_it_says_when_the_sample_limit_stopped_it(method):
    result = run(KNOWN["plane"][0], method=method, target_cov=0.001, max_samples=60_000)
    assert (result.method, result.stopped_by) == (method, "max_samples")
    assert 55_000 < result.samples <= 60_000
    assert "target_not_reached" in notices(result)


def test_subset_simulation_names_the_samples_it_needs():
    with pytest.raises(AnalysisError, match="needs at least") as refusal:
        run(KNOWN["plane"][0], method="subset", max_samples=1000)
    assert refusal.value.path == ("max_samples",)


@pytest.mark.parametrize(("name", "verdict"), [("plane", "accurate"), ("four modes", "inaccurate")])
def test_the_result_stands_beside_forms(name, verdict):
    assert run(KNOWN[name][0]).form.verdict == verdict


def test_undefined_samples_are_reported_with_their_probability():
    result = run(standard("sqrt(x1 + 2) - 0.5", 1))
    assert result.pf == pytest.approx(stats.norm.cdf(-1.75) - stats.norm.cdf(-2), rel=4 * result.cov)
    assert any("0.02" in notice.message for notice in result.warnings if notice.code == "undefined_limit_state")
    with pytest.raises(AnalysisError, match="not a number"):
        run(standard("sqrt(x1 - 3)", 1))


def test_the_seed_alone_decides_the_result_and_progress_only_rises():
    request = SimulationRequest.model_validate(KNOWN["plane"][0] | {"target_cov": 0.005, "method": "monte_carlo"})
    seen = []
    assert SIMULATION.run(request, seen.append) == simulate(request) != simulate(request.model_copy(update={"seed": 1}))
    assert seen == sorted(seen)
    assert 0 < seen[0] < 0.1 < 0.9 < seen[-1] <= 1


def test_memory_does_not_grow_with_the_sample_count():
    def peak(samples):
        tracemalloc.start()
        run(KNOWN["plane"][0], method="monte_carlo", target_cov=0, max_samples=samples)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(1000)
    assert peak(20_000_000) < 1.5 * peak(100_000) < 3_000_000


@pytest.mark.parametrize("method", ["monte_carlo", "importance_sampling", "subset"])
def test_the_convergence_holds_the_truth_on_its_way_and_ends_at_the_result(method):
    result = simulate(SimulationRequest(**standard("min(2.5 - x1, 3 + x2)", method=method, target_cov=0.01)))
    run, truth = result.convergence, 1 - stats.norm.cdf(2.5) * stats.norm.cdf(3)
    assert (run.samples[-1], run.pf[-1], run.pf_upper[-1]) == (result.samples, result.pf, result.pf_upper)
    assert len(run.samples) > 8
    assert run.samples == sorted(set(run.samples))
    assert sum(
        low / 1.03 < truth < 1.03 * high for low, high in zip(run.pf_lower, run.pf_upper, strict=True)
    ) > 0.85 * len(run.pf)
