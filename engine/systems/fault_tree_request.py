"""The request of a fault tree: its gates, basic events, parameters and common-cause groups."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Self

from pydantic import ConfigDict, Field, Tag, model_validator

from engine.base.errors import AnalysisError, suggestion
from engine.base.model import OBJECT_OR_PLAIN, Model, Number, Seed
from engine.systems.common_cause_groups import CommonCauseGroup
from engine.systems.event_expressions import Operand, Probability, parameters_in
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


def _in_order(inputs: Mapping[str, list[str]], field: str) -> list[str]:
    """Sort the names of a request's field so that each comes after its inputs, and refuse a cycle."""
    done: dict[str, None] = {}
    for first in inputs:
        path = {} if first in done else {first: iter(inputs[first])}
        while path:
            last = next(reversed(path))
            if (name := next(path[last], None)) is None:
                done[path.popitem()[0]] = None
            elif name in path:
                cycle = " -> ".join([*list(path)[list(path).index(name) :][:20], name])
                raise AnalysisError(f"The {field} form a cycle: {cycle}.", field, last, code="cycle")
            elif name in inputs and name not in done:
                path[name] = iter(inputs[name])
    return list(done)


class FaultTreeRequest(Model):
    """A fault tree: its gates, and the probabilities of its basic events."""

    gates: Annotated[dict[Name, Input], Field(min_length=1, max_length=MAX_EVENTS)]
    """The gates by name, each a formula or the name of another gate or event. They must form no cycle."""
    events: Annotated[dict[Name, Probability], Field(max_length=MAX_EVENTS, default_factory=dict)]
    """The probability of each independent basic event, by name: a number from 0 to 1, a parameter or an expression."""
    parameters: Annotated[dict[Name, Operand], Field(max_length=2 * MAX_EVENTS, default_factory=dict)]
    """The values that expressions share, by name: numbers, other parameters or expressions. They form no cycle."""
    common_cause: Annotated[dict[Name, CommonCauseGroup], Field(max_length=MAX_EVENTS // 3, default_factory=dict)]
    """The groups of basic events with common-cause failures, by the group's name."""
    mission_time_h: Annotated[Number, Field(ge=0, le=1e15)] | None = None
    """The value of `system-mission-time` in expressions, in hours. Without it 8760 is assumed, with a warning."""
    seed: Seed = 0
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
        return _in_order(inputs, "gates"), inputs

    def ordered_parameters(self) -> list[str]:
        """Sort the parameters so that each comes after those that it uses."""
        return _in_order({name: list(parameters_in(each)) for name, each in self.parameters.items()}, "parameters")

    def top_gate(self, inputs: dict[str, list[str]]) -> str:
        fed = {name for names in inputs.values() for name in names}
        tops = [name for name in inputs if name not in fed] if self.top is None else [self.top]
        if len(tops) > 1:
            raise AnalysisError(f"Several gates feed no other: {', '.join(tops[:10])}. Choose one as 'top'.", "top")
        if tops[0] not in inputs:
            raise AnalysisError(f"There is no such gate. {suggestion(tops[0], inputs)}", "top")
        return tops[0]

    def _defined(self) -> Collection[str]:
        """Collect the names of all gates and events, and refuse one that is defined twice."""
        places: list[tuple[str, tuple[str, ...]]] = [(name, ("events", name)) for name in self.events]
        places += [(name, ("house_events", name)) for name in self.house_events]
        for name, group in self.common_cause.items():
            places += [(member, ("common_cause", name, "members")) for member in group.members]
        defined = dict.fromkeys(self.gates)
        for name, path in places:
            if name in defined:
                raise AnalysisError(f"{name!r} is defined twice.", *path)
            defined[name] = None
        return defined

    def _check_parameters(self) -> None:
        operands: list[tuple[str, str, Operand]] = [
            ("events", name, each) for name, each in self.events.items() if not isinstance(each, float)
        ]
        operands += [("parameters", name, each) for name, each in self.parameters.items()]
        for name, group in self.common_cause.items():
            operands += [("common_cause", name, each) for each in (group.probability, *group.factors)]
        for field, name, operand in operands:
            if unknown := next((each for each in parameters_in(operand) if each not in self.parameters), None):
                message = f"There is no parameter {unknown!r}. {suggestion(unknown, self.parameters)}"
                raise AnalysisError(message, field, name)
        self.ordered_parameters()

    @model_validator(mode="after")
    def _is_a_tree(self) -> Self:
        defined, (_, inputs) = self._defined(), self.ordered()
        for gate, names in inputs.items():
            if unknown := next((name for name in names if name not in defined), None):
                message = f"{unknown!r} is neither a gate nor an event with a probability."
                raise AnalysisError(f"{message} {suggestion(unknown, defined)}", "gates", gate)
        self.top_gate(inputs)
        self._check_parameters()
        if len(self.events) + sum(group.event_count() for group in self.common_cause.values()) > MAX_EVENTS:
            message = f"With every set of members that can fail together, the tree has over {MAX_EVENTS} events."
            raise AnalysisError(message, "common_cause")
        for name, group in self.common_cause.items():
            if twice := next((event for event, hit in group.events().items() if hit[1:] and event in defined), None):
                raise AnalysisError(f"{twice!r} names one of this group's own events.", "common_cause", name)
        return self
