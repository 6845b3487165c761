"""Fault trees, solved exactly. Gate-by-gate arithmetic would be wrong as soon as an event feeds two gates."""

from collections import Counter, defaultdict

import numpy as np

from engine.base.arrays import Column
from engine.base.deadline import check_deadline
from engine.base.model import Model, Notice, Result
from engine.systems import event_probabilities
from engine.systems.bdd import MAX_NODES, TRUE, Builder, Diagram, Importance
from engine.systems.event_expressions import Evaluation
from engine.systems.event_probabilities import TopEventUncertainty
from engine.systems.fault_tree_request import FaultTreeRequest, Input


class CutSets(Model):
    """Minimal cut sets, as columns: the smallest sets of basic events that together cause the top event."""

    events: list[list[str]]
    """The names of the basic events in each cut set."""
    probability: Column
    """The probability of each cut set: the product of those of its events."""


class FaultTreeResult(Result):
    """The exact solution of a fault tree."""

    top: str
    """The name of the gate that was taken as the top event."""
    probability: float
    """The exact probability of the top event, from 0 to 1, with any random deviates at their means."""
    mission_time_h: float | None = None
    """The mission time that was used, in hours; null if no event depends on it."""
    uncertainty: TopEventUncertainty | None = None
    """The distribution of the top event's probability; null unless an event depends on a random deviate."""
    minimal_cut_set_count: int | None
    """The number of minimal cut sets: exact up to 9e15, and to 15 digits beyond.

    It is null if the request's `cut_sets` is, or if it is too large for a float.
    """
    cut_sets: CutSets | None
    """The likeliest minimal cut sets, likeliest first; null if the request's `cut_sets` is."""
    importance: Importance
    """The importance measures of the basic events. Each common cause is an event of its own."""


def _event_order(top: str, order: list[str], inputs: dict[str, list[str]]) -> tuple[list[str], set[str]]:
    """Order the events as variables of the decision diagram, and collect the names under the top gate.

    The order is depth first, with the heaviest gate first and a gate's own events last.
    """
    weight: dict[str, float] = {}
    for gate in order:
        weight[gate] = min(sum(weight.get(name, 1.0) for name in inputs[gate]), 1e300)
    seen: dict[str, None] = {}
    pending = [top]
    while pending:
        if (name := pending.pop()) not in seen:
            seen[name] = None
            pending += sorted(inputs.get(name, ()), key=lambda inner: -weight.get(inner, 0.0))[::-1]
    return [name for name in seen if name not in inputs], set(seen)


def _function(builder: Builder, formula: Input, known: dict[str, int], repeated: list[str]) -> int:
    """Build a formula's function, and add to `repeated` any input that one of its gates has more than once."""
    if isinstance(formula, str):
        return known[formula]
    inputs = [_function(builder, inner, known, repeated) for inner in formula.inputs]
    if len(set(inputs)) < len(inputs):
        # A vote also counts an event twice that reaches it under two names; elsewhere that is harmless and common.
        keys = [
            function if function > TRUE and (formula.at_least or not isinstance(inner, str)) else inner
            for inner, function in zip(formula.inputs, inputs, strict=True)
        ]
        uses = Counter(key for key in keys if isinstance(key, int | str))
        for inner, key in zip(formula.inputs, keys, strict=True):
            if isinstance(key, int | str) and uses[key] > 1:
                repeated.append(inner if isinstance(inner, str) else "a formula")
    if formula.at_least:
        return builder.at_least(formula.at_least, inputs)
    if formula.all or formula.any:
        return builder.all(inputs) if formula.all else builder.any(inputs)
    return builder.odd(inputs if formula.xor else [*inputs, TRUE])


def _is_coherent(formula: Input) -> bool:
    return isinstance(formula, str) or (not (formula.xor or formula.negated) and all(map(_is_coherent, formula.inputs)))


def _causes(request: FaultTreeRequest, leaves: list[str]) -> dict[str, list[str]]:
    """The independent events that make each basic event among the leaves occur: itself, and its common causes."""
    causes = defaultdict(list)
    for group in request.common_cause.values():
        for event, hit in reversed(group.events().items()):
            for member in hit:
                causes[member].append(event)
    return {name: causes.get(name, [name]) for name in leaves if name not in request.house_events}


def _build(request: FaultTreeRequest, limit: int) -> tuple[str, list[str], Diagram, list[Notice]]:
    order, inputs = request.ordered()
    top = request.top_gate(inputs)
    leaves, used = _event_order(top, order, inputs)
    causes = _causes(request, leaves)
    events = list(dict.fromkeys(event for each in causes.values() for event in each))
    builder = Builder(limit, len(events))
    known = {name: builder.variable() for name in events}
    known |= {name: builder.any(known[event] for event in each) for name, each in causes.items() if each[1:]}
    known |= {name: int(state) for name, state in request.house_events.items()}
    repeating = []
    for gate in order:
        if gate in used:
            check_deadline()
            repeated: list[str] = []
            known[gate] = _function(builder, request.gates[gate], known, repeated)
            repeating += [f"{repeated[0]} in {gate}"] if repeated else []
    notices = []
    members = [member for group in request.common_cause.values() for member in group.members]
    if unused := [name for name in (*request.events, *members, *request.house_events) if name not in used]:
        message = f"{len(unused)} events do not lead to {top!r}: {', '.join(unused[:10])}."
        notices.append(Notice(code="unused_event", message=message))
    if repeating:
        message = (
            f"A gate has the same input more than once: {', '.join(repeating[:10])}. "
            "It counts as one event that occurs in all those places at once. Give like events names of their own."
        )
        notices.append(Notice(code="repeated_name", message=message))
    if not all(_is_coherent(request.gates[gate]) for gate in order if gate in used):
        message = (
            "With 'not' or 'xor', a cut set is a minimal set of failures while all else works; "
            "its probability leaves that out."
        )
        notices.append(Notice(code="not_coherent", message=message))
    return top, events, builder.diagram(known[top]), notices


def solve_within(request: FaultTreeRequest, limit: int) -> FaultTreeResult:
    """Solve a fault tree on at most `limit` decision nodes, or raise `TooLarge`."""
    top, events, diagram, notices = _build(request, limit)
    at_means, uncertainty = Evaluation(request.mission_time_h), None
    q = np.array(event_probabilities.evaluate(request, events, at_means), dtype=np.float64)
    notices += event_probabilities.input_notices(request, events, at_means)
    if at_means.has_deviates:
        uncertainty, of_draws = event_probabilities.uncertainty(request, events, diagram, at_means.cost)
        notices += of_draws
    probability, importance = diagram.importance(events, q, 1 - q)
    count, listed = None, None
    if request.cut_sets is not None:
        number, sets = Builder(limit, len(events)).minimal_sets(diagram).likeliest(q, request.cut_sets)
        count = int(number) if np.isfinite(number) else None
        listed = CutSets(
            events=[sorted(events[k] for k in members) for _, members in sets],
            probability=np.array([chance for chance, _ in sets]),
        )
    return FaultTreeResult(
        top=top,
        probability=probability,
        mission_time_h=at_means.mission_time_h,
        uncertainty=uncertainty,
        minimal_cut_set_count=count,
        cut_sets=listed,
        importance=importance,
        warnings=notices,
    )


def fault_tree(request: FaultTreeRequest) -> FaultTreeResult:
    """Solve a fault tree exactly for its top event's probability, minimal cut sets and importance measures.

    The tree becomes a binary decision diagram (BDD). At a node whose event has the probability q:

        Q = q · Q(event true) + (1 − q) · Q(event false)

    Basic events are independent but for common-cause groups, and one may feed several gates. Their probabilities are
    numbers, or expressions of the Open-PSA Model Exchange Format with times in hours. The diagram has at most 2^24
    nodes.

    Sources: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 6.3, whose gate-by-gate arithmetic
    is wrong for a repeated event and is not used; Rauzy (1993) for the minimal cut sets.
    """
    return solve_within(request, MAX_NODES)
