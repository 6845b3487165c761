"""Fault trees in the Open-PSA Model Exchange Format, as requests. What is not understood is refused, never skipped."""

import math
import re
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from service.formats.json_body import MAX_CONTAINERS
from service.formats.problems import Problem, too_large

_MAX_DEPTH = 25
# The parser itself cannot read these.
_ENCODING = re.compile(
    rb"""<\?xml[^>]{0,100}encoding\s*=\s*["'](gb\w+|big5|shift.jis|euc-\w+|(?:cp|windows-)9\d\d)["']""", re.I
)
_NOTES = ("label", "attributes")
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_DEFINITIONS = ("define-gate", "define-basic-event", "define-house-event", "define-parameter")


def _refusal(detail: str) -> Problem:
    return Problem(422, "invalid_open_psa", detail)


def _unsupported(element: Element, where: str) -> Problem:
    return _refusal(f"The element <{element.tag:.60}> in {where:.100} is not supported.")


def _content(element: Element) -> list[Element]:
    return [child for child in element if child.tag not in _NOTES]


def _attribute(element: Element, name: str) -> str:
    if not (value := element.get(name)):
        raise _refusal(f"An element <{element.tag}> lacks its '{name}'.")
    return value


def _only(element: Element, where: str) -> Element:
    if len(content := _content(element)) != 1:
        raise _refusal(f"<{element.tag}> in {where:.100} must hold exactly one element, not {len(content)}.")
    return content[0]


def _formula(element: Element, where: str, depth: int) -> Any:
    if depth > _MAX_DEPTH:
        raise _refusal(f"The formula of {where:.100} nests deeper than {_MAX_DEPTH} levels.")
    if element.tag in _REFERENCES:
        if len(element):
            raise _unsupported(element[0], where)
        return _attribute(element, "name")
    if element.tag == "not":
        return {"not": _formula(_only(element, where), where, depth + 1)}
    if element.tag not in ("and", "or", "xor", "nand", "nor", "atleast"):
        raise _unsupported(element, where)
    inputs = [_formula(child, where, depth + 1) for child in element]
    if element.tag == "atleast":
        return {"at_least": _attribute(element, "min"), "of": inputs}
    return {"not": {element.tag[1:]: inputs}} if element.tag in ("nand", "nor") else {element.tag: inputs}


def _number(element: Element, parameters: dict[str, Element], where: str, depth: int = 0) -> float:
    if element.tag == "parameter":
        if (name := _attribute(element, "name")) not in parameters or depth > _MAX_DEPTH:
            raise _refusal(f"The parameter {name!r:.100} in {where:.100} is not defined, or is defined by itself.")
        return _number(_only(parameters[name], where), parameters, where, depth + 1)
    if element.tag == "exponential" and len(element) == 2 and not depth:
        rate, time = (_number(child, parameters, where, 1) for child in element)
        return -math.expm1(min(-rate * time, 1.0))
    if element.tag not in ("float", "int") or len(element):
        raise _unsupported(element, where)
    try:
        return float(_attribute(element, "value"))
    except ValueError:
        raise _refusal(f"{element.get('value')!r:.40} in {where:.100} is not a number.") from None


def _definitions(root: Element) -> dict[str, dict[str, Element]]:
    if root.tag != "opsa-mef":
        raise _refusal(f"The root element is <{root.tag:.60}>, not <opsa-mef>.")
    found: dict[str, dict[str, Element]] = {tag: {} for tag in _DEFINITIONS}
    for section in _content(root):
        if section.tag not in ("define-fault-tree", "model-data"):
            raise _unsupported(section, "<opsa-mef>")
        for element in _content(section):
            if element.tag not in found:
                raise _unsupported(element, f"<{section.tag}>")
            if (name := _attribute(element, "name")) in found[element.tag]:
                raise _refusal(f"{name!r:.100} is defined twice.")
            found[element.tag][name] = element
    return found


def _state(element: Element, where: str) -> bool:
    if element.tag != "constant" or element.get("value") not in ("true", "false"):
        raise _refusal(f"The house event {where:.100} needs a <constant> that is true or false.")
    return element.get("value") == "true"


def to_request(xml: bytes) -> dict[str, Any]:
    if xml.count(b"<") > MAX_CONTAINERS:
        raise too_large("The XML", f"{MAX_CONTAINERS} tags")
    try:
        declared = _ENCODING.match(xml := xml.lstrip(b" \t\r\n"))
        root = ElementTree.fromstring(xml.decode(declared[1].decode()) if declared else xml)
    except DefusedXmlException:
        raise _refusal("Entities and external references are not read.") from None
    except (ParseError, LookupError, ValueError) as error:
        raise Problem(400, "invalid_xml", f"The body is not well-formed XML: {error}.") from None
    gates, events, houses, parameters = _definitions(root).values()
    return {
        "gates": {name: _formula(_only(gate, repr(name)), repr(name), 0) for name, gate in gates.items()},
        "events": {name: _number(_only(event, repr(name)), parameters, repr(name)) for name, event in events.items()},
        "house_events": {name: _state(_only(house, repr(name)), repr(name)) for name, house in houses.items()},
    }
