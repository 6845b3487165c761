"""How often the life-data warnings come on sound random data, and on data with a known fault."""

import argparse
from contextlib import suppress
from typing import Any, get_type_hints

import numpy as np

from engine import life
from engine.base import AnalysisError
from tests.support.life_samples import FAULTY, SOUND, Sampler, fleet

_FLEETS: dict[str, dict[str, Any]] = {
    "10 units with 5 events each, no trend": {"units": 10, "events": 5},
    "8 unlike units with clusters of events, no trend": {"units": 8, "events": 8, "kind": "unlike"},
    "20 units that storms stop together, no trend": {"units": 20, "events": 3, "kind": "storms"},
    "10 units with 5 events each, shape 1.5": {"units": 10, "events": 5, "shape": 1.5},
}


def share_warned(route: str, codes: set[str], sampler: Sampler, requests: int, seed: int) -> float:
    """The share of the answered random requests that get one of the warnings `codes`."""
    analysis, draws, warned = getattr(life, route), np.random.default_rng(seed), []
    request_type = get_type_hints(analysis)["request"]
    for _ in range(requests):
        with suppress(AnalysisError):  # a small sample may have no maximum
            result = analysis(request_type.model_validate(sampler(draws)))
            warned.append(any(notice.code in codes for notice in result.warnings))
    return float(np.mean(warned))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=400, help="of each kind; a quarter of it with a fault")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    for title, cases, requests in (("false alarms", SOUND, options.requests), ("found", FAULTY, options.requests // 4)):
        for name, case in cases.items():
            print(f"{name}: {share_warned(*case, requests, options.seed):.1%} {title}", flush=True)
    draws = np.random.default_rng(options.seed)
    for name, kind in _FLEETS.items():
        bodies = (fleet(draws, **kind) for _ in range(options.requests))
        trends = [life.recurrent_events(life.RecurrentEventsRequest.model_validate(body)).trend for body in bodies]
        classical, ours = np.mean([(abs(t.laplace) > 1.96, t.direction != "none") for t in trends if t], axis=0)
        print(f"{name}: a trend in {classical:.0%} by Laplace's test, and in {ours:.0%} by ours")


if __name__ == "__main__":
    main()
