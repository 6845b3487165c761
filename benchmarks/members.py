"""275 members with their system and its check, beside OpenTURNS's 275 FORM runs alone."""

from functools import partial
from typing import Any

import numpy as np
import openturns as ot

from benchmarks.harness import agree, compare, report, side_by_side
from benchmarks.peers import their_form
from engine.structural import MembersRequest, members

_COVS = {"R": 0.05, "delta": 0.05, "L": 0.15, "Xdyn": 0.05, "Xexp": 0.15, "Xaero": 0.1, "Xstr": 0.03}


def _body(count: int, modes: tuple[str, ...]) -> dict[str, Any]:
    uses = np.random.default_rng(0).uniform(0.3, 1.0, count).tolist()
    return {"members": [{"name": str(k), "mode": modes[k % len(modes)], "utilisation": u} for k, u in enumerate(uses)]}


def _ours(body: dict[str, Any]) -> float:
    return members(MembersRequest.model_validate(body)).members[-1].beta or 0.0


def _theirs(body: dict[str, Any]) -> float:
    families = {"L": "weibull", "Xaero": "gumbel"}
    variables = {
        name: {"distribution": families.get(name, "lognormal"), "mean": 1, "cov": cov} for name, cov in _COVS.items()
    }
    load = ot.WeibullMinMuSigma(1, 0.15).getDistribution().computeQuantile(0.98)[0]
    strength = ot.LogNormalMuSigma(1, 0.05).getDistribution().computeQuantile(0.05)[0]
    problem = {"limit_state": "z * R * delta - L * Xdyn * Xexp * Xaero * Xstr", "variables": variables}
    sizes = [1.1 * 1.35 * load / strength / member["utilisation"] for member in body["members"]]
    return [their_form(ot.AbdoRackwitz, problem | {"constants": {"z": z}}) for z in sizes][-1]


def main() -> None:
    ot.TBB.Disable()
    body = _body(275, ("yielding",))
    agree(_ours(body), _theirs(body), 1e-3)
    times = side_by_side(partial(_ours, body), partial(_theirs, body), (5, 1), 5)
    compare("275 members and their system / OpenTURNS", times, 20)
    report("275 members", 1e3 * times[0], "ms", most=100)
    small, large = (partial(_ours, _body(count, ("yielding", "buckling"))) for count in (275, 2750))
    few, many = side_by_side(small, large, rounds=7)
    report("275 members of both modes", 1e3 * few, "ms", most=100)
    report("2,750 members / 275", many / few, "times", most=15)


if __name__ == "__main__":
    main()
