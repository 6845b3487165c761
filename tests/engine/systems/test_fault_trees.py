import math
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from engine.base import AnalysisError
from engine.systems import FaultTreeRequest, fault_tree
from engine.systems.fault_trees import solve_within
from tests.support.client import notices

EVENTS = dict(zip("abcdef", (0.1, 0.23, 0.37, 0.011, 0.5, 0.83), strict=True))


def run(gates, events=EVENTS, **more):
    return fault_tree(FaultTreeRequest(gates=gates, events=events, **more))


def gates(inner):
    several = st.lists(inner, min_size=2, max_size=4)
    return st.one_of(
        *(st.fixed_dictionaries({kind: several}) for kind in ("and", "or", "and", "or", "xor")),
        st.fixed_dictionaries({"not": inner}),
        st.fixed_dictionaries({"at_least": st.just(2), "of": several}),
    )


def holds(formula, failed):
    if isinstance(formula, str):
        return formula in failed
    if "not" in formula:
        return not holds(formula["not"], failed)
    kind = next(key for key in formula if key != "at_least")
    true = sum(holds(inner, failed) for inner in formula[kind])
    return {"and": true == len(formula[kind]), "or": true > 0, "xor": true % 2, "of": true >= 2}[kind]


@given(gates(st.recursive(st.sampled_from("abcdef"), gates, max_leaves=8)))
def test_any_tree_against_its_truth_table(formula):
    states = [{name for name, bit in zip(EVENTS, bits, strict=True) if bit} for bits in product((0, 1), repeat=6)]
    failing = [state for state in states if holds(formula, state)]

    def chance(q):
        return sum(math.prod(q[name] if name in state else 1 - q[name] for name in q) for state in failing)

    result, total = run({"top": formula}), chance(EVENTS)
    assert result.probability == pytest.approx(total, abs=1e-14)
    minimal = [sorted(state) for state in failing if not any(other < state for other in failing)]
    assert result.minimal_cut_set_count == len(minimal)
    assert result.cut_sets.events == sorted(minimal, key=lambda members: -math.prod(map(EVENTS.get, members)))
    for k, name in enumerate(result.importance.name if total else ()):
        never, surely = chance(EVENTS | {name: 0}), chance(EVENTS | {name: 1})
        assert result.importance.birnbaum[k] == pytest.approx(surely - never, abs=1e-13)
        assert result.importance.fussell_vesely[k] == pytest.approx(1 - never / total, abs=1e-10)
        assert result.importance.risk_achievement[k] == pytest.approx(surely / total, abs=1e-10)
        assert result.importance.risk_reduction[k] == pytest.approx(total / never if never else np.nan, nan_ok=True)


def test_cut_sets_are_counted_without_listing_and_tiny_probabilities_hold():
    events = {f"e{k}": 1e-6 for k in range(60)}
    result = run({"top": {"at_least": 20, "of": list(events)}}, events)
    assert result.minimal_cut_set_count == math.comb(60, 20)
    assert result.probability == pytest.approx(math.comb(60, 20) * 1e-120, rel=1e-4, abs=0)


def test_a_chain_of_thousands_of_gates_needs_no_recursion():
    chain = {f"g{k}": {"or": [f"e{k}", f"g{k + 1}"]} for k in range(3000)} | {"g3000": "e3000"}
    assert run(chain, {f"e{k}": 1e-4 for k in range(3001)}).probability == pytest.approx(1 - (1 - 1e-4) ** 3001)


def test_a_house_event_switches_a_branch():
    tree = {"top": {"or": ["a", {"and": ["b", "winter"]}]}}
    on, off = (run(tree, house_events={"winter": state}) for state in (True, False))
    assert (on.probability, off.probability) == pytest.approx((1 - 0.9 * 0.77, 0.1))
    assert notices(on) == {"unused_event"}


def test_a_tree_past_the_node_limit_is_refused():
    events = {f"e{k}": 0.1 for k in range(300)}
    draws = np.random.default_rng(0).choice(list(events), (300, 3)).tolist()
    with pytest.raises(AnalysisError, match="decision nodes"):
        solve_within(FaultTreeRequest(gates={"top": {"or": [{"and": three} for three in draws]}}, events=events), 2**16)


@pytest.mark.parametrize(
    ("tree", "cause"),
    [
        ({"top": {"or": ["a", "g"]}, "g": {"and": ["b", "h"]}, "h": "g"}, "cycle: g -> h -> g"),
        ({"top": {"or": ["a", "aa"]}}, "'aa' is neither"),
        ({"one": "a", "two": "b"}, "Choose one"),
        ({"a": "b"}, "defined twice"),
        ({"top": {"at_least": 3, "of": ["a", "b"]}}, "cannot exceed"),
        ({"top": {"or": ["a"], "and": ["b"]}}, "exactly one"),
    ],
)
def test_what_is_no_tree(tree, cause):
    with pytest.raises(ValidationError, match=cause):
        run(tree)
