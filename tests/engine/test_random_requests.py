"""Random requests against independent references; `python -m benchmarks.validation` runs many more."""

import ast
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from benchmarks.validation import ROUTES, draw, judge
from tests.support import random_requests
from tests.support.random_requests.laws import Law, points


@pytest.mark.parametrize("route", ROUTES)
def test_no_answer_is_silently_wrong(route):
    outcome = judge(route, 1)
    assert outcome.verdict in ("right", "warned"), str(outcome)
    assert outcome.comparisons


def test_a_seed_gives_one_request():
    assert draw("update", 3)[1].body == draw("update", 3)[1].body != draw("update", 11)[1].body


def test_the_references_use_nothing_of_the_engine():
    for path in Path(random_requests.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
                assert not {name.partition(".")[0] for name in names} & {"engine", "service", "benchmarks"}


@pytest.mark.parametrize("family", ["normal", "lognormal", "gumbel", "weibull", "uniform"])
def test_a_reference_distribution_has_its_moments_and_tails(family):
    law, line, z = Law(family, 50.0, 10.0), points(1), np.array([-4.0, 0.5, 4.0])
    values = law.at(line.z[0])
    assert line.mean(np.array([values, (values - 50) ** 2])).value == pytest.approx([50, 100])
    assert law.below(law.at(z)) == pytest.approx(stats.norm.cdf(z))
    assert law.above(law.at(z)) == pytest.approx(stats.norm.sf(z))


@pytest.mark.parametrize(("route", "seed"), [("degradation", 3), ("annual-maxima", 3), ("first-passage", 13)])
def test_a_second_mode_a_hardening_part_and_a_lognormal_slow_process(route, seed):
    assert (outcome := judge(route, seed)).verdict == "right", str(outcome)


def test_a_crack_that_is_critical_from_the_start():
    assert (outcome := judge("crack-growth", 44)).verdict == "right", str(outcome)
