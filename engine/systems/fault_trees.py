"""Fault trees, solved exactly. Gate-by-gate arithmetic would be wrong as soon as an event feeds two gates."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import ConfigDict, Field, Tag, model_validator

from engine.base.arrays import Column
from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Notice, Number, Result
from engine.systems.bdd import MAX_NODES, TRUE, Builder, Diagram, Importance
from engine.systems.lifetimes import Name

MAX_EVENTS = 20_000
MAX_VOTERS = 1000


class Gate(Model):
    """A gate of a fault tree: exactly one of `and`, `or`, `xor`, `not`, or `at_least` with `of`.

    An input is the name of an event or gate, or a further gate.
    """

    model_config = ConfigDict(serialize_by_alias=True)

    all: Annotated["list[Input] | None", Field(alias="and", min_length=1)] = None
    """The inputs of an AND gate, which is true if all of them are."""
    any: Annotated["list[Input] | None", Field(alias="or", min_length=1)] = None
    """The inputs of an OR gate, which is true if any of them is."""
    xor: Annotated["list[Input] | None", Field(min_length=2)] = None
    """The inputs of an exclusive OR gate, which is true if an odd number of them is."""
    negated: Annotated["Input | None", Field(alias="not")] = None
    """The input of a NOT gate, which is true if that input is false."""
    at_least: Annotated[int, Field(ge=1)] | None = None
    """The number of the inputs in `of` that must be true for a voting (k-out-of-n) gate to be."""
    of: Annotated["list[Input] | None", Field(min_length=1, max_length=MAX_VOTERS)] = None
    """The inputs of a voting gate; given with `at_least`."""

    @property
    def inputs(self) -> "list[Input]":
        return self.all or self.any or self.xor or self.of or [self.negated or ""]

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(given is not None for given in (self.all, self.any, self.xor, self.negated, self.of)) != 1:
            raise AnalysisError("Give exactly one of 'and', 'or', 'xor', 'not', or 'at_least' with 'of'.")
        if (self.at_least is None) != (self.of is None) or (self.at_least or 0) > len(self.inputs):
            raise AnalysisError("'at_least' goes with 'of', and cannot exceed its length.", "at_least")
        return self


Input = Annotated[Annotated[Name, Tag("plain")] | Annotated[Gate, Tag("object")], OBJECT_OR_PLAIN]
Gate.model_rebuild()


def _names_in(formula: Input) -> Iterator[str]:
    if isinstance(formula, str):
        yield formula
    else:
        for inner in formula.inputs:
            yield from _names_in(inner)


class FaultTreeRequest(Model):
    """A fault tree: its gates, and the probabilities of its basic events."""

    gates: Annotated[dict[Name, Input], Field(min_length=1, max_length=MAX_EVENTS)]
    """The gates by name, each a formula or the name of another gate or event. They must form no cycle."""
    events: Annotated[dict[Name, Annotated[Number, Field(ge=0, le=1)]], Field(max_length=MAX_EVENTS)]
    """The probability of each basic event, from 0 to 1, by name. The events are independent."""
    house_events: Annotated[dict[Name, bool], Field(max_length=MAX_EVENTS, default_factory=dict)]
    """The house events by name: conditions that are set to true or false."""
    top: Name | None = None
    """The name of the gate that is the top event; by default the one gate that feeds no other."""
    cut_sets: Annotated[int, Field(ge=0, le=1000)] | None = 20
    """The number of likeliest minimal cut sets to list.

    Null skips even their count, which is often most of the work.
    """

    def ordered(self) -> tuple[list[str], dict[str, list[str]]]:
        """Sort the gates so that each comes after its inputs, and return them with each gate's inputs."""
        inputs = {name: list(dict.fromkeys(_names_in(formula))) for name, formula in self.gates.items()}
        done: dict[str, None] = {}
        for first in inputs:
            path = {} if first in done else {first: iter(inputs[first])}
            while path:
                gate = next(reversed(path))
                if (name := next(path[gate], None)) is None:
                    done[path.popitem()[0]] = None
                elif name in path:
                    cycle = " -> ".join([*list(path)[list(path).index(name) :][:20], name])
                    raise AnalysisError(f"The gates form a cycle: {cycle}.", "gates", gate, code="cycle")
                elif name in inputs and name not in done:
                    path[name] = iter(inputs[name])
                elif name not in inputs and name not in self.events and name not in self.house_events:
                    hint = suggestion(name, [*self.events, *inputs])
                    raise AnalysisError(
                        f"{name!r} is neither a gate nor an event with a probability. {hint}", "gates", gate
                    )
        return list(done), inputs

    def top_gate(self, inputs: dict[str, list[str]]) -> str:
        fed = {name for names in inputs.values() for name in names}
        tops = [name for name in inputs if name not in fed] if self.top is None else [self.top]
        if len(tops) > 1:
            raise AnalysisError(f"Several gates feed no other: {', '.join(tops[:10])}. Choose one as 'top'.", "top")
        if tops[0] not in inputs:
            raise AnalysisError(f"There is no such gate. {suggestion(tops[0], inputs)}", "top")
        return tops[0]

    @model_validator(mode="after")
    def _is_a_tree(self) -> Self:
        for field, names, others in (
            ("events", self.events, self.gates),
            ("house_events", self.house_events, {*self.gates, *self.events}),
        ):
            if twice := next((name for name in names if name in others), None):
                raise AnalysisError(f"{twice!r} is defined twice.", field, twice)
        self.top_gate(self.ordered()[1])
        return self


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
    """The exact probability of the top event, from 0 to 1."""
    minimal_cut_set_count: int | None
    """The number of minimal cut sets: exact up to 9e15, and to 15 digits beyond.

    It is null if the request's `cut_sets` is, or if it is too large for a float.
    """
    cut_sets: CutSets | None
    """The likeliest minimal cut sets, likeliest first; null if the request's `cut_sets` is."""
    importance: Importance
    """The importance measures of the basic events."""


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


def _function(builder: Builder, formula: Input, known: dict[str, int]) -> int:
    if isinstance(formula, str):
        return known[formula]
    inputs = [_function(builder, inner, known) for inner in formula.inputs]
    if formula.at_least:
        return builder.at_least(formula.at_least, inputs)
    if formula.all or formula.any:
        return builder.all(inputs) if formula.all else builder.any(inputs)
    return builder.odd(inputs if formula.xor else [*inputs, TRUE])


def _is_coherent(formula: Input) -> bool:
    return isinstance(formula, str) or (not (formula.xor or formula.negated) and all(map(_is_coherent, formula.inputs)))


def _build(request: FaultTreeRequest, limit: int) -> tuple[str, list[str], Diagram, list[Notice]]:
    order, inputs = request.ordered()
    top = request.top_gate(inputs)
    leaves, used = _event_order(top, order, inputs)
    events = [name for name in leaves if name in request.events]
    builder = Builder(limit, len(events))
    known = {name: builder.variable() for name in events} | {
        name: int(state) for name, state in request.house_events.items()
    }
    for gate in order:
        if gate in used:
            known[gate] = _function(builder, request.gates[gate], known)
    notices = []
    if unused := [name for name in request.events if name not in used]:
        notices.append(
            Notice(
                code="unused_event", message=f"{len(unused)} events do not lead to {top!r}: {', '.join(unused[:10])}."
            )
        )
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
    q = np.array([request.events[name] for name in events], dtype=np.float64)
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
        minimal_cut_set_count=count,
        cut_sets=listed,
        importance=importance,
        warnings=notices,
    )


def fault_tree(request: FaultTreeRequest) -> FaultTreeResult:
    """Solve a fault tree exactly for its top event's probability, minimal cut sets and importance measures.

    The tree becomes a binary decision diagram (BDD). At a node whose event has the probability q:

        Q = q · Q(event true) + (1 − q) · Q(event false)

    All figures are dimensionless. Basic events must be independent, but one may feed several gates. The diagram has at
    most 2^24 nodes.

    Sources: Gintautas and Sørensen (2015), Integrated System Reliability Analysis, 6.3, whose gate-by-gate arithmetic
    is wrong for a repeated event and is not used; Rauzy (1993) for the minimal cut sets.
    """
    return solve_within(request, MAX_NODES)
