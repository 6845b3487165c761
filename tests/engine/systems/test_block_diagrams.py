import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import integrate, stats
from scipy.sparse.csgraph import shortest_path

from engine.systems import BlockDiagramRequest, block_diagram
from tests.support.client import notices

TIMES = np.array([1e-3, 0.5, 3.0, 20.0])


def run(diagram, components, **more):
    return block_diagram(BlockDiagramRequest(diagram=diagram, components=components, **{"times": TIMES} | more))


def alike(names, **part):
    return dict.fromkeys(names, part)


def weibull(shape, scale):
    return {"lifetime": {"distribution": "weibull", "shape": shape, "scale": scale}}


def test_two_out_of_three():
    result, r = run({"k": 2, "of": list("abc")}, alike("abc", failure_rate=0.1)), np.exp(-0.1 * TIMES)
    assert result.reliability == pytest.approx(3 * r**2 - 2 * r**3)
    assert result.hazard == pytest.approx(0.6 * (1 - r) / (3 - 2 * r), rel=1e-5)
    assert (result.mttf, result.b50) == pytest.approx((5 / 0.6, math.log(2) / 0.1), rel=1e-5)
    assert result.importance.birnbaum == pytest.approx([2 * r[-1] * (1 - r[-1])] * 3)


@given(st.floats(0.5, 12), st.floats(-2, 8))
def test_weibulls_in_series_are_a_weibull(shape, decades):
    result = run({"series": list("abc")}, alike("abc", **weibull(shape, 10**decades)))
    expected = stats.weibull_min(shape, scale=10**decades / 3 ** (1 / shape))
    assert (result.mttf, result.b10) == pytest.approx((expected.mean(), expected.ppf(0.1)), rel=1e-4)


def test_a_repeated_component_is_one_component():
    result = run({"parallel": [{"series": ["a", "b"]}, {"series": ["a", "c"]}]}, alike("abc", reliability=0.9))
    assert result.reliability[0] == pytest.approx(0.9 * 0.99)
    assert result.mttf is None


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.booleans()), max_size=4))
def test_any_network_against_enumeration(extra):
    edges = [(0, 1, False), (1, 2, True), (2, 3, False), *extra]
    r, expected = np.linspace(0.5, 0.95, len(edges)), 0.0
    for working in product((False, True), repeat=len(edges)):
        graph = np.zeros((4, 4))
        for (start, end, directed), works in zip(edges, working, strict=True):
            graph[start, end] += works
            graph[end, start] += works and not directed
        expected += np.where(working, r, 1 - r).prod() * np.isfinite(shortest_path(graph)[0, 3])
    stated = [{"from": str(a), "to": str(b), "block": f"e{k}", "directed": d} for k, (a, b, d) in enumerate(edges)]
    parts = {f"e{k}": {"reliability": value} for k, value in enumerate(r)}
    assert run({"network": {"source": "0", "sink": "3", "edges": stated}}, parts).reliability[0] == pytest.approx(
        expected
    )


@pytest.mark.parametrize("units", [2, 5])
def test_exponential_standby_is_erlang(units):
    result = run({"standby": list("abcde"[:units])}, alike("abcde"[:units], failure_rate=0.3))
    assert result.failure_probability == pytest.approx(stats.gamma.cdf(TIMES, units, scale=1 / 0.3), rel=1e-3, abs=0)
    assert result.mttf == pytest.approx(units / 0.3, rel=1e-4)


@pytest.mark.parametrize(("first", "second"), [((3, 5), (0.7, 2)), ((0.6, 1), (8, 19)), ((20, 3), (1.5, 1e-2))])
def test_standby_with_an_imperfect_switch_against_quadrature(first, second):
    result = run({"standby": ["a", "b"], "switch_reliability": 0.9}, {"a": weibull(*first), "b": weibull(*second)})
    a, b = (stats.weibull_min(shape, scale=scale) for shape, scale in (first, second))
    expected = [
        a.sf(t) + 0.9 * integrate.quad(lambda x, t=t: a.pdf(x) * b.sf(t - x), 0, t, points=[0.97 * t])[0] for t in TIMES
    ]
    assert result.reliability == pytest.approx(expected, abs=1e-4)
    assert result.mttf == pytest.approx(a.mean() + 0.9 * b.mean(), rel=1e-3)


def test_the_three_common_cause_models():
    def pair(**group):
        return run(
            {"parallel": ["a", "b"]}, alike("ab", failure_rate=0.1), common_cause=[{"components": ["a", "b"], **group}]
        )

    beta = pair(model="beta_factor", beta=0.2)
    assert beta.reliability == pytest.approx(2 * np.exp(-0.1 * TIMES) - np.exp(-0.18 * TIMES))
    assert pair(model="square_root").failure_probability == pytest.approx((1 - np.exp(-0.1 * TIMES)) ** 1.5)
    one, either = 0.1 + 0.05 * 0.4 + 0.01, 0.2 + 0.05 * (1 - 0.6**2) + 0.01
    shocks = pair(model="binomial", shock_rate=0.05, p=0.4, lethal_rate=0.01)
    assert shocks.reliability == pytest.approx(2 * np.exp(-one * TIMES) - np.exp(-either * TIMES))


def test_the_availability_of_a_repaired_pair():
    result = run({"parallel": ["a", "b"]}, alike("ab", failure_rate=0.1, repair_rate=2))
    assert result.availability == pytest.approx(1 - (0.1 / 2.1 * (1 - np.exp(-2.1 * TIMES))) ** 2)
    assert (result.steady_state.unavailability, result.steady_state.mean_down_time) == pytest.approx((1 / 21**2, 1 / 4))
    assert notices(result) == {"reliability_without_repair"}


@pytest.mark.parametrize(
    ("diagram", "cause"),
    [
        ({"series": ["a", "z"]}, "no component 'z'"),
        ({"k": 3, "of": ["a", "b"]}, "cannot exceed"),
        ({"series": ["a", {"standby": ["a", "b"]}]}, "no other place"),
        ({"network": {"source": "s", "sink": "t", "edges": [{"from": "s", "to": "T", "block": "a"}]}}, "No path"),
    ],
)
def test_what_is_no_diagram(diagram, cause):
    with pytest.raises(ValidationError, match=cause):
        run(diagram, alike("ab", failure_rate=1))
