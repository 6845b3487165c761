"""What the service needs to know of an analysis: a row of the catalogue."""

import inspect
import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, get_type_hints

from engine.base.model import Model, Result
from engine.base.sharding import Sharded
from engine.systems.bdd import TooLarge
from service.analyses import runtime_estimates
from service.formats import open_psa
from service.formats.problems import Problem
from service.plots.chart import Plot


class ByDiagram(NamedTuple):
    """The solver and node limits of an analysis by binary decision diagram, whose size does not foretell its time."""

    solve: Callable[[Any, int], Result]
    inline_nodes: int
    most_nodes: int


@dataclass(frozen=True)
class Analysis:
    path: str
    function: Callable[[Any], Result]
    examples: tuple[str, ...]
    seconds: Callable[[Any], float] = runtime_estimates.negligible
    """A rough time from the request's size; beyond the setting `max_inline_s` the request becomes a job."""
    check: Callable[[Any], object] = lambda _: None
    """Finds what is wrong with a request before it is queued."""
    sharded: Sharded[Any, Any, Any, Any] | None = None
    """Set for an analysis that is always a job."""
    tables: tuple[str, ...] = ()
    """The result's fields that can be had as CSV."""
    plots: tuple[Plot, ...] = ()
    diagram: ByDiagram | None = None
    from_xml: Callable[[bytes], dict[str, Any]] | None = None
    warming: int = 1
    """How many of the examples it takes to reach all its kernels."""

    def solve(self, request: Any, max_nodes: int) -> Result:
        if self.diagram is None:
            return self.function(request)
        return self.diagram.solve(request, min(max_nodes, self.diagram.most_nodes))

    def attempt(self, request: Any, max_nodes: int) -> Result | None:
        """Solves a request inline, or returns None once it is plain that a job is needed."""
        if self.diagram is None or max_nodes <= self.diagram.inline_nodes:
            return self.solve(request, max_nodes)
        with suppress(TooLarge):
            return self.solve(request, self.diagram.inline_nodes)
        return None

    def as_json(self, raw: bytes, query: object = None) -> bytes:
        """Gives the body, turned into JSON with the query's options if it is XML that this analysis reads."""
        names = open_psa.ModelOptions.model_fields
        options = {name: value for name in names if (value := getattr(query, name, None)) is not None}
        if self.from_xml and open_psa.is_model(raw):
            return json.dumps(self.from_xml(raw) | options).encode()
        if name := next(iter(options), None):
            raise Problem(422, "invalid_request", "This option is for XML; in JSON it is a field.", parameter=name)
        return raw

    @property
    def operation_id(self) -> str:
        return self.path.replace("/", "_").replace("-", "_")

    @property
    def summary(self) -> str:
        """The first line of the engine function's docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n")[0]

    @property
    def details(self) -> str:
        """The rest of the engine function's docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n")[2].strip("\n")

    @cached_property
    def request_type(self) -> type[Model]:
        return get_type_hints(self.function)["request"]  # type: ignore[no-any-return]

    @cached_property
    def result_type(self) -> type[Result]:
        return get_type_hints(self.function)["return"]  # type: ignore[no-any-return]
