"""From the definitions of an Open-PSA model to the fields of a fault tree's request."""

import math
from typing import Any, get_args
from xml.etree.ElementTree import Element

from engine.systems.event_operations import OPERATIONS
from engine.systems.time_units import Unit
from service.formats.open_psa.definitions import EVENTS, Definition, Definitions
from service.formats.open_psa.elements import (
    MAX_DEPTH,
    attribute,
    content,
    exactly,
    leaf,
    refusal,
    truth,
    unsupported,
    whole_number,
)

_MODELS = {"beta-factor": "beta_factor", "MGL": "mgl", "alpha-factor": "alpha_factor", "phi-factor": "phi_factor"}
_PAIRS = {"switch": "case", "histogram": "bin"}


class _Translator:
    """A translator of one definition. The constants in its formulas are added to `houses`, as house events."""

    def __init__(self, model: Definitions, definition: Definition, houses: dict[str, bool]) -> None:
        self._model, self._definition, self._houses = model, definition, houses
        self._element, self._where = definition.element, repr(definition.name)

    def _body(self, *attributes: str) -> Element:
        return exactly(1, self._element, self._where, "name", "role", *attributes)[0]

    def _check_depth(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise refusal(f"The definition of {self._where:.100} nests deeper than {MAX_DEPTH} levels.")

    def _constant(self, state: bool) -> str:
        self._houses[name := f"<{str(state).lower()}>"] = state
        return name

    def _reference(self, element: Element) -> str:
        name, kind = leaf(element, self._where, "name", "type"), element.get("type", element.tag)
        if kind != "event" and kind not in EVENTS:
            raise refusal(f"The type {kind!r:.40} in {self._where:.100} is none of {', '.join(EVENTS)}.")
        return self._model.find(name, self._definition.scope, EVENTS if kind == "event" else (kind,))

    def _at_least(self, count: int, inputs: list[Any]) -> Any:
        return {"at_least": count, "of": inputs} if count else {"or": [self._constant(True), *inputs]}

    def _cardinality(self, element: Element, inputs: list[Any]) -> Any:
        least, most = (whole_number(element, name, self._where) for name in ("min", "max"))
        if least > most:
            raise refusal(f"The 'min' of <cardinality> in {self._where:.100} exceeds its 'max'.")
        # The inputs are written twice, so nesting would double the request at each level.
        if element.find(".//cardinality") is not None:
            raise refusal(f"A <cardinality> in {self._where:.100} holds another. Make the inner one a gate.")
        enough = self._at_least(least, inputs)
        return enough if most >= len(inputs) else {"and": [enough, {"not": self._at_least(most + 1, inputs)}]}

    def _formula(self, element: Element, depth: int) -> Any:
        tag = element.tag
        if tag in EVENTS or tag == "event":
            return self._reference(element)
        self._check_depth(depth)
        if tag == "constant":
            return self._constant(truth(element, self._where))
        if tag in ("not", "iff", "imply"):
            children = exactly(1 if tag == "not" else 2, element, self._where)
        elif tag in ("and", "or", "xor", "nand", "nor", "atleast", "cardinality"):
            children = content(element, self._where, *{"atleast": ("min",), "cardinality": ("min", "max")}.get(tag, ()))
        else:
            raise unsupported(element, self._where)
        inputs = [self._formula(child, depth + 1) for child in children]
        if tag == "atleast":
            return self._at_least(whole_number(element, "min", self._where), inputs)
        if tag == "cardinality":
            return self._cardinality(element, inputs)
        if tag == "imply":
            return {"or": [{"not": inputs[0]}, inputs[1]]}
        if tag in ("nand", "nor", "iff"):
            return {"not": {"xor" if tag == "iff" else tag[1:]: inputs}}
        return {tag: inputs[0] if tag == "not" else inputs}

    def _number(self, element: Element) -> float:
        text = leaf(element, self._where, "value", "unit")
        try:
            number = math.nan if "_" in text else float(text)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (element.tag == "int" and not number.is_integer()):
            wanted = "a whole number" if element.tag == "int" else "a number, written with a decimal point"
            raise refusal(f"{text!r:.40} in {self._where:.100} is not {wanted}.")
        return number

    def _in_unit(self, element: Element, value: Any) -> Any:
        if (unit := element.get("unit")) is None:
            return value
        if unit not in get_args(Unit):
            raise refusal(f"The unit {unit!r:.40} in {self._where:.100} is none of {', '.join(get_args(Unit))}.")
        return {"of": [value], "unit": unit}

    def _arguments(self, element: Element) -> list[Element]:
        """The arguments of an operation. A switch ends, and a histogram starts, with one that is in no pair."""
        children = content(element, self._where, "unit")
        if element.tag not in _PAIRS:
            return children
        arguments = []
        for index, child in enumerate(children):
            if index == (len(children) - 1 if element.tag == "switch" else 0):
                arguments.append(child)
            elif child.tag == _PAIRS[element.tag]:
                arguments += exactly(2, child, self._where)
            else:
                raise unsupported(child, f"<{element.tag}> of {self._where}")
        return arguments

    def _expression(self, element: Element, depth: int = 0) -> Any:
        self._check_depth(depth)
        value: Any
        if element.tag in ("float", "int"):
            value = self._number(element)
        elif element.tag == "bool":
            value = float(truth(element, self._where))
        elif element.tag == "parameter":
            value = self._model.find(leaf(element, self._where, "name", "unit"), self._definition.scope, ("parameter",))
        elif element.tag in OPERATIONS:
            arguments = [self._expression(child, depth + 1) for child in self._arguments(element)]
            value = {"operation": element.tag, "of": arguments}
        else:
            raise unsupported(element, self._where)
        return self._in_unit(element, value)

    def gate(self) -> Any:
        return self._formula(self._body(), 0)

    def basic_event(self) -> Any:
        return self._expression(self._body())

    def parameter(self) -> Any:
        return self._in_unit(self._element, self._expression(self._body("unit")))

    def house_event(self) -> bool:
        """The format makes a house event false unless it says otherwise."""
        if not content(self._element, self._where, "name", "role"):
            return False
        if (body := self._body()).tag not in ("constant", "bool"):
            raise refusal(f"The house event {self._where:.100} needs a <constant> that is true or false.")
        return truth(body, self._where)

    def _factors(self, factors: list[Element], model: str, members: int) -> list[Any]:
        """The factors in the order of their levels. One without a level follows the one before it."""
        first = {"beta-factor": members, "MGL": 2}.get(model, 1)
        levels, values, level = [], {}, first - 1
        for factor in factors:
            if factor.tag != "factor":
                raise unsupported(factor, self._where)
            level = whole_number(factor, "level", self._where) if "level" in factor.attrib else level + 1
            levels.append(level)
            values[level] = self._expression(exactly(1, factor, self._where, "level")[0])
        if sorted(levels) != list(range(first, first + len(levels))) and (model, levels) != ("beta-factor", [2]):
            raise refusal(f"The factors of {self._where:.100} must have the levels from {first} on, each once.")
        return [values[level] for level in sorted(levels)]

    def group(self) -> dict[str, Any]:
        if (model := attribute(self._element, "model")) not in _MODELS:
            raise refusal(f"The model {model!r:.40} of {self._where:.100} is none of {', '.join(_MODELS)}.")
        members, distributions, factors = [], [], []
        for part in content(self._element, self._where, "name", "model", "role"):
            if part.tag == "members":
                members += content(part, self._where)
            elif part.tag == "distribution":
                distributions += content(part, self._where)
            else:
                factors += content(part, self._where) if part.tag == "factors" else [part]
        if stray := [member for member in members if member.tag != "basic-event"]:
            raise unsupported(stray[0], f"the members of {self._where}")
        if len(distributions) != 1 or not members or not factors:
            raise refusal(f"The group {self._where:.100} needs <members>, one <distribution>, and its factors.")
        return {
            "model": _MODELS[model],
            "members": [self._reference(member) for member in members],
            "probability": self._expression(distributions[0]),
            "factors": self._factors(factors, model, len(members)),
        }


def to_request(raw: bytes) -> dict[str, Any]:
    """Translate a model, which is one XML file or a zip of several, into the body of a fault tree's request."""
    model, constants = Definitions(raw), dict[str, bool]()
    if not model.of_kind["gate"]:
        raise refusal("The model defines no gate. Send the files of a model together, as a zip.")
    fields = {
        "gates": ("gate", _Translator.gate),
        "events": ("basic-event", _Translator.basic_event),
        "house_events": ("house-event", _Translator.house_event),
        "parameters": ("parameter", _Translator.parameter),
        "common_cause": ("CCF-group", _Translator.group),
    }
    request = {
        field: {name: translate(_Translator(model, each, constants)) for name, each in model.of_kind[kind].items()}
        for field, (kind, translate) in fields.items()
    }
    request["house_events"] |= constants
    return request
