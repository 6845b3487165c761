"""Whatever is done to a request, it gets a sound result or a refusal."""

import copy
import json
import os
import random

import pytest
from pydantic import ValidationError

from engine import systems
from engine.base import AnalysisError
from tests.support.client import example

CASES = int(os.environ.get("PROPERTY_CASES", "25"))
ANALYSES = {
    "block-diagram-converter": (systems.block_diagram, systems.BlockDiagramRequest),
    "block-diagram-cables": (systems.block_diagram, systems.BlockDiagramRequest),
    "block-diagram-cooling": (systems.block_diagram, systems.BlockDiagramRequest),
    "fault-tree-overspeed": (systems.fault_tree, systems.FaultTreeRequest),
    "fault-tree-cooling": (systems.fault_tree, systems.FaultTreeRequest),
    "markov-two-pumps": (systems.markov, systems.MarkovRequest),
    "availability": (systems.availability, systems.AvailabilityRequest),
    "order-statistics": (systems.order_statistics, systems.OrderStatisticsRequest),
    "load-sharing-igbt": (systems.load_sharing, systems.LoadSharingRequest),
}
NUMBERS = [
    0,
    1,
    -1,
    2,
    7,
    5e-324,
    1e-300,
    1e-100,
    1e-12,
    1e-6,
    1e-3,
    0.5,
    1 - 1e-16,
    100,
    1e5,
    1e12,
    1e15,
    1e100,
    1e308,
]
FAMILIES = ["normal", "lognormal", "gumbel", "gumbel_min", "frechet", "weibull", "gamma", "uniform", "exponential"]


def places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def mutated(body, rng):
    for _ in range(rng.randint(1, 3)):
        everywhere = list(places(body))
        (node, key), (other, other_key) = rng.choice(everywhere), rng.choice(everywhere)
        if isinstance(node[key], int | float):
            node[key] = rng.choice(NUMBERS)
        elif isinstance(node[key], dict) and "distribution" in node[key]:
            mean = rng.choice([1e-6, 1, 50, 1e11])
            node[key] = {"distribution": rng.choice(FAMILIES), "mean": mean, "cov": rng.choice(NUMBERS)}
        elif isinstance(node[key], str):
            node[key] = rng.choice([each[k] for each, k in everywhere if isinstance(each[k], str)])
        else:
            node[key] = copy.deepcopy(rng.choice([other[other_key], other[other_key], [], {}, None, [node[key]]]))
    return body


@pytest.mark.parametrize("name", ANALYSES)
def test_a_mutated_request_is_answered_or_refused(name):
    analysis, request = ANALYSES[name]
    for seed in range(CASES):
        body = mutated(example(name), random.Random(seed))
        try:
            result = json.loads(analysis(request.model_validate(body)).model_dump_json())
        except (ValidationError, AnalysisError):
            continue
        for field in ("probability", "reliability", "availability", "maintainability", "inherent"):
            if result.get(field) is not None or (field == "probability" and field in result):
                shares = result[field] if isinstance(result[field], list) else [result[field]]
                assert all(share is not None and 0 <= share <= 1 + 1e-9 for share in shares), body


@pytest.mark.parametrize("depth", [100, 240, 3000])
def test_deep_nesting_is_answered_or_refused(depth):
    diagram, formula, value = "a", "a", 0.5
    for _ in range(depth):
        diagram, formula, value = {"series": [diagram]}, {"or": [formula]}, {"of": [value]}
    for solve in (
        lambda: systems.block_diagram(
            systems.BlockDiagramRequest(components={"a": {"reliability": 0.5}}, diagram=diagram)
        ).reliability[0],
        lambda: systems.fault_tree(systems.FaultTreeRequest(gates={"top": formula}, events={"a": value})).probability,
    ):
        try:
            assert solve() == pytest.approx(0.5)
        except ValidationError:
            assert depth > 50
