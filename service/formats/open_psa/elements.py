"""Reading single XML elements of an Open-PSA model, and refusing what they should not hold."""

from xml.etree.ElementTree import Element

from service.formats.problems import Problem

MAX_DEPTH = 25
_NOTES = ("label", "attributes")
_ABOUT_XML = ("{http://www.w3.org/2001/XMLSchema-instance}", "{http://www.w3.org/XML/1998/namespace}")


def refusal(detail: str) -> Problem:
    """Make the error of a model that cannot be read."""
    return Problem(422, "invalid_open_psa", detail)


def unsupported(element: Element, where: str) -> Problem:
    """Make the error of an element that is not understood."""
    return refusal(f"The element <{element.tag:.60}> in {where:.100} is not supported.")


def content(element: Element, where: str, *attributes: str) -> list[Element]:
    """List an element's children without its notes. Text, and any attribute but those named, is refused."""
    for name in element.attrib:
        if name not in attributes and not name.startswith(_ABOUT_XML):
            raise refusal(f"The attribute {name!r:.60} of <{element.tag:.60}> in {where:.100} is not supported.")
    children = []
    text = element.text
    for child in element:
        if child.tag not in _NOTES:
            children.append(child)
        if child.tail and not child.tail.isspace():
            text = child.tail
    if text and not text.isspace():
        raise refusal(f"The text {text.strip()!r:.40} in <{element.tag:.60}> in {where:.100} has no meaning there.")
    return children


def leaf(element: Element, where: str, name: str, *others: str) -> str:
    """Read the attribute `name` of an element that holds nothing, and may have the `others` too."""
    is_plain = len(element.attrib) == 1 and not len(element) and not element.text  # as nearly all are
    if not is_plain and (children := content(element, where, name, *others)):
        raise unsupported(children[0], where)
    return attribute(element, name)


def attribute(element: Element, name: str) -> str:
    """Read an attribute that the element must have."""
    if not (value := element.get(name, "").strip()):
        raise refusal(f"An element <{element.tag:.60}> lacks its '{name}'.")
    return value


def exactly(count: int, element: Element, where: str, *attributes: str) -> list[Element]:
    """List the children of an element that must have `count` of them."""
    if len(children := content(element, where, *attributes)) != count:
        wanted = "one element" if count == 1 else f"{count} elements"
        raise refusal(f"<{element.tag}> in {where:.100} must hold exactly {wanted}, not {len(children)}.")
    return children


def truth(element: Element, where: str) -> bool:
    """Read the value of a `<constant>` or a `<bool>`."""
    if (value := leaf(element, where, "value").lower()) not in ("true", "false", "1", "0"):
        raise refusal(f"<{element.tag}> in {where:.100} must be true or false, not {value!r:.40}.")
    return value in ("true", "1")


def whole_number(element: Element, name: str, where: str) -> int:
    """Read an attribute that counts something."""
    if not ((value := attribute(element, name)).isdecimal() and len(value) < 10):
        raise refusal(f"The '{name}' of <{element.tag}> in {where:.100} must be a whole number, not {value!r:.40}.")
    return int(value)
