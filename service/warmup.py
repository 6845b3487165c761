"""Compiling or loading every kernel before the first request needs it, by running the examples."""

from service import examples
from service.catalogue import CATALOGUE


def warm_kernels() -> None:
    for analysis in CATALOGUE.values():
        for name in analysis.examples:
            request = analysis.request_type.model_validate(examples.load(name))
            (analysis.sharded.plan if analysis.sharded else analysis.function)(request)
