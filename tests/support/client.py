"""Short forms of common requests."""

import itertools
import json
import re
from datetime import UTC, datetime, timedelta

from tests.support.processes import ROOT

START = datetime(2024, 1, 1, tzinfo=UTC)
SN = {"kind": "sn_curve", "slope": 4, "log10_k": 10}

_NAMES = itertools.count()


def unique_name():
    """A name that no other test has used on this process's servers."""
    return f"n{next(_NAMES):05}"


def example(name, **changes):
    return json.loads((ROOT / "examples" / f"{name}.json").read_text()) | changes


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


def ok(reply, status=None):
    assert reply.status_code == status if status else reply.is_success, reply.text
    return reply.json() if reply.content else None


def problem(reply, status=422):
    assert reply.status_code == status, reply.text
    assert reply.headers["content-type"] == "application/problem+json"
    assert reply.json()["status"] == status
    return reply.json()


def codes(result):
    return {notice["code"] for notice in result["warnings"]}


def notices(result):
    """The same of an engine result."""
    return {notice.code for notice in result.warnings}


def sampling_noise(operation):
    """How far a recorded answer may be off. An adaptive sampler draws other points on another processor."""
    return (
        0.2
        if re.search(r"structural.(system|members|time|design|update|grid|simul)|crack|load.sharing", operation)
        else 0
    )


def stamp(index):
    return (START + timedelta(minutes=10 * int(index))).isoformat().replace("+00:00", "Z")


def finished(http, reply):
    """The job that a 202 started, once it has ended."""
    ok(reply, 202)
    return ok(http.get(reply.headers["location"], params={"wait": 60}))


class Turbine:
    """A new turbine with one component `c` on the channel `load`."""

    def __init__(self, http, name=None, **definition):
        self.http, self.name = http, name or unique_name()
        self.path = f"/v1/turbines/{self.name}"
        self.component = f"{self.path}/components/c"
        self.put(**definition)

    def put(self, **definition):
        return ok(self.http.put(self.component, json={"channel": "load", "life_model": SN, **definition}))

    def push(self, indices, values, **options):
        body = {
            "time": [stamp(index) for index in indices],
            "channels": {"load": [v if v is None else float(v) for v in values]},
        }
        return ok(self.http.post(f"{self.path}/history", json=body, params=options))

    def send(self, content, **options):
        return self.http.post(f"{self.path}/history", content=content, params=options)

    def reliability(self):
        return ok(self.http.get(f"{self.component}/reliability"))

    def history(self, **options):
        return ok(self.http.get(f"{self.path}/history", params=options))
