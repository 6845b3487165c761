"""Jobs of known length, and their undisturbed results."""

import json
from functools import cache

from engine.structural import SimulationRequest, simulate
from tests.support.client import ok
from tests.support.problems import standard

SIMULATION = "/v1/structural/simulation"
ENDLESS = standard("3 - x1", method="monte_carlo", target_cov=0, max_samples=10**11)
# Several rounds and a few dozen shards, with sums whose rounding shows any change of order.
MEDIUM = standard("4 - x1 + 0.1 * x2^2", method="importance_sampling", target_cov=0.0004, seed=7)
SMALL = standard("2 - x1", method="monte_carlo")
# Its plan alone takes minutes.
LONG_STEP = standard("12 - x1 + 1e-9 * (" + "+".join(f"erf({k}*x2)" for k in range(1, 3500)) + ")", method="subset")


@cache
def undisturbed():
    """`MEDIUM` on one thread, without a job."""
    return json.loads(simulate(SimulationRequest(**MEDIUM)).model_dump_json())


def submit(http, body):
    reply = http.post(SIMULATION, json=body)
    ok(reply, 202)
    return reply.headers["location"]


def progress_of(http, path):
    return ok(http.get(path))["progress"]


def ended(http, path):
    return ok(http.get(path, params={"wait": 60}))
