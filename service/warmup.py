"""Compiling or loading kernels before a request needs them, by running the examples."""

from service import examples
from service.catalogue import CATALOGUE


def warm_kernels(*, for_jobs: bool) -> None:
    """Those of the inline analyses; and `for_jobs`, those that only workers run."""
    for analysis in CATALOGUE.values():
        for name in analysis.examples[: analysis.warming]:
            request = analysis.request_type.model_validate(examples.load(name))
            if analysis.sharded is None:
                analysis.function(request)
            elif for_jobs:
                analysis.sharded.run_shard(request, analysis.sharded.plan(request).state, 0)
