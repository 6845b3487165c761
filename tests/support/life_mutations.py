"""Life-data requests with extreme, empty, tied or mistyped values put in at random."""

import copy
import json
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_EXAMPLES = Path(__file__).parents[2] / "examples"
_NUMBERS = (
    0,
    1,
    2,
    -1,
    0.5,
    1e-320,
    1e-100,
    1e-30,
    1e-9,
    0.9999,
    150,
    1e6,
    10**12,
    1e30,
    1e100,
    -1e100,
    1e308,
    10**400,
)
_OTHERS: tuple[Any, ...] = (None, True, "", "x", "F", "S", "left", [], {}, [[]], [None])
_LIVES = [1.0, 1.5, 2, 2.2, 2.6, 3, 8, 9, 9.5, 10, 10.4, 11, 12, 12]
_DATA = {"time": _LIVES, "status": ["F"] * 12 + ["S"] * 2, "count": [1] * 14, "entry": [0] * 12 + [1, 2]}
_INSPECTED = {"time": [0, 1, 2, 3, 4, 5], "upper": [2, 3, 4, None, None, None], "censored": [2, 2, 2, 0, -1, 1]}
_ASKED = {"times": [0, 5], "age": 3, "b_lives": [1, 90], "confidence": 0.9}
_CHOICES = {
    "distribution": ("weibull", "lognormal", "normal", "exponential", "frechet", "gumbel", "gumbel_min", "gamma"),
    "method": ("maximum_likelihood", "rank_direct", "rank_weighted"),
}


def _examples(*names: str) -> list[Any]:
    return [json.loads((_EXAMPLES / f"{name}.json").read_text()) for name in names]


def sound_requests() -> dict[str, list[Any]]:
    """The requests to start from, by the name of their analysis."""
    inspected = _INSPECTED | {"count": [3, 4, 5, 1, 2, 6], "entry": [0, 0, 1, 0, 0, 2]}
    modes = _DATA | {"mode": ["a", "b"] * 6 + [None] * 2}
    plain = {"time": _LIVES, "failed": [1] * 12 + [0] * 2}
    single = {"distribution": "weibull", **_ASKED}
    two = {"stress": [350, 400] * 7, "second_stress": [1] * 5 + [2] * 4 + [3] * 5}
    both = {"life_stress": "arrhenius_inverse_power", "use_stress": 330, "use_second_stress": 1}
    return {
        "fit": [
            *(single | {"observations": data} for data in (_DATA, inspected, modes)),
            single | {"observations": plain, "method": "rank_direct", "shape": 2},
            single | {"observations": plain, "likelihood_ratio": True, "b_lives": []},
            *(single | {"observations": _DATA, "population": each} for each in ("mixture", "competing_risks")),
            single | {"observations": inspected, "population": "limited_failure"},
        ],
        "kaplan_meier": [{"observations": data} for data in (_DATA, inspected, modes)],
        "accelerated": [*_examples("life-accelerated"), single | both | {"observations": _DATA | two, "shape": 2}],
        "regression": [
            *_examples("regression-sn-curve"),
            {"data": {"y": _LIVES, **two}, "response": "y", "terms": list(two), "test": ["stress"], "intercept": True},
        ],
        "bayes": [
            *_examples("bayes-failure-rate", "bayes-strength"),
            {"model": "normal", "values": _LIVES, "prior": {"mean": 5, "count": 2, "std": 3, "freedom": 4}},
            {"model": "lognormal", "values": _LIVES, "known_std": 1, "quantiles": [0.1]},
            {"model": "weibull_scale", "shape": 2, "observations": _DATA, "prior": {"failures": 2, "scale": 9}},
            {"model": "pass_fail", "trials": 9, "failures": 1, "prior": {"failures": 1, "successes": 9}},
        ],
        "recurrent_events": [
            *_examples("life-recurrent-events"),
            {"units": [{"events": [1, 2, 2, 3, 5], "windows": [{"start": 0, "end": 5}]}]},
        ],
    }


def _places(node: Any) -> Iterator[tuple[Any, Any]]:
    for key in node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ():
        yield node, key
        if isinstance(node, dict) and isinstance(node[key], list):  # a whole column is as likely as a few cells
            yield from [(node, key)] * 4
        yield from _places(node[key])


def _changed(value: Any, key: Any, draws: random.Random) -> Any:
    if key in _CHOICES:
        return draws.choice(_CHOICES[key])
    if draws.random() < 0.1:
        return copy.deepcopy(draws.choice(_OTHERS))
    number = draws.choice(_NUMBERS)
    if not isinstance(value, list) or not value:
        return number if isinstance(value, int | float) else value
    factor = draws.choice(_NUMBERS[:-1])
    scaled = [cell * factor if isinstance(cell, float | int) and abs(cell) < 1e200 else cell for cell in value]
    return draws.choice([scaled, scaled, [value[0]] * len(value), value[::-1], value[:1], [number] * len(value)])


def mutated(body: Any, draws: random.Random) -> Any:
    """A copy of a request with one to three of its values changed."""
    body = json.loads(json.dumps(body))
    if "distribution" in body and draws.random() < 0.5:
        body["distribution"] = draws.choice(_CHOICES["distribution"])
    for _ in range(draws.randint(1, 3)):
        node, key = draws.choice(list(_places(body)))
        node[key] = _changed(node[key], key, draws)
    return body
