"""What an Open-PSA model defines, and how a name in one of its fault trees or components finds a definition."""

from collections.abc import Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from service.formats.open_psa import documents
from service.formats.open_psa.elements import MAX_DEPTH, attribute, content, leaf, refusal, unsupported

EVENTS = ("gate", "basic-event", "house-event")
_DATA = ("define-basic-event", "define-house-event", "define-parameter")
_IN_A_TREE = (*_DATA, "define-gate", "define-CCF-group", "define-component")
_INCLUDES = {"include": "file", "{http://www.w3.org/2001/XInclude}include": "href"}
_HOLDS = {
    "opsa-mef": ("define-fault-tree", "model-data", "define-CCF-group"),
    "model-data": _DATA,
    "define-fault-tree": _IN_A_TREE,
    "define-component": _IN_A_TREE,
}


class Definition(NamedTuple):
    """A gate, event, parameter or common-cause group."""

    name: str
    """Its name in the request: its own if it is public, and its path with dots if it is private."""
    element: Element
    scope: str
    """The path of the fault tree or component that holds it, with a dot at the end; empty outside those."""


def _is_private(element: Element, inherited: bool) -> bool:
    if (role := element.get("role")) not in (None, "private", "public"):
        raise refusal(f"The role of {attribute(element, 'name')!r:.100} must be private or public, not {role!r:.40}.")
    return inherited if role is None else role == "private"


class Definitions:
    """The definitions in all the files of a model, by kind."""

    def __init__(self, raw: bytes) -> None:
        self.of_kind: dict[str, dict[str, Definition]] = {kind: {} for kind in (*EVENTS, "parameter", "CCF-group")}
        self._by_path: dict[tuple[str, str], str] = {}
        roots = documents.roots(raw)
        self._files = {documents.file_name(name) for name, _ in roots}
        for _, root in roots:
            self._collect(root, "", False, 0)

    def _collect(self, container: Element, scope: str, private: bool, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise refusal(f"The components nest deeper than {MAX_DEPTH} levels.")
        where = f"<{container.tag}>"
        for element in content(container, "the model", "name", *(("role",) if scope else ())):
            if element.tag in _INCLUDES:
                if (
                    documents.file_name(name := leaf(element, where, _INCLUDES[element.tag])) not in self._files
                    or depth
                ):
                    raise refusal(
                        f"<include> of {name!r:.100} belongs directly in <opsa-mef>, with that file sent too."
                    )
            elif element.tag not in _HOLDS[container.tag]:
                raise unsupported(element, where)
            elif element.tag == "model-data":
                self._collect(element, "", False, depth + 1)
            elif element.tag in _HOLDS:
                self._collect(
                    element, f"{scope}{attribute(element, 'name')}.", _is_private(element, private), depth + 1
                )
            else:
                self._define(element.tag.removeprefix("define-"), element, scope, _is_private(element, private))

    def _define(self, kind: str, element: Element, scope: str, private: bool) -> None:
        own = attribute(element, "name")
        name = self._by_path[kind, scope + own] = scope + own if private else own
        if kind == "basic-event" and not content(element, repr(name), "name", "role"):
            return  # it is only declared here, and gets its probability elsewhere
        if name in self.of_kind[kind]:
            raise refusal(f"{name!r:.100} is defined twice.")
        self.of_kind[kind][name] = Definition(name, element, scope)
        for member in element.iterfind("members/basic-event") if kind == "CCF-group" else ():
            own = attribute(member, "name")
            self._by_path.setdefault(("basic-event", scope + own), scope + own if private else own)

    def find(self, name: str, scope: str, kinds: Sequence[str]) -> str:
        """Give the request's name for a reference: that in its own container, a public one, or that further out.

        A name that nothing defines is kept, and the request's own check refuses it.
        """
        for kind in kinds:
            if found := self._by_path.get((kind, scope + name)):
                return found
        while True:
            for kind in kinds:
                if name in self.of_kind[kind]:
                    return name
                if found := self._by_path.get((kind, name)) or self._by_path.get((kind, scope + name)):
                    return found
            if not scope:
                return name
            scope = scope[: scope.rfind(".", 0, -1) + 1]
