"""Random life-data requests, sound or with one known fault, to measure the warnings by."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

Body = dict[str, Any]


def _lives(draws: Generator, size: int, name: str = "weibull") -> Any:
    shape = draws.uniform(1, 4)
    return draws.weibull(shape, size) if name == "weibull" else draws.lognormal(0, 1 / shape, size)


def _suspended(lives: Any, ends: Any) -> Body:
    return {"time": np.minimum(lives, ends), "failed": lives <= ends}


def _inspected(draws: Generator, lives: Any) -> Body:
    """Lives seen at inspections, on one schedule for all or on each unit's own."""
    step, looks = np.quantile(lives, 0.9) / (count := draws.integers(5, 10)), np.arange(count + 1.0)
    steps = step * (draws.uniform(0.6, 1.4, lives.size) if draws.random() < 0.5 else np.ones(lives.size))
    passed = np.minimum(lives // steps, looks[-1])
    found = passed < count
    return {"time": passed * steps, "upper": np.where(found, (passed + 1) * steps, np.nan), "censored": 1 + found}


def _two_populations(draws: Generator, size: int) -> Any:
    return np.where(draws.random(size) < 0.3, 0.2 * draws.weibull(1.5, size), draws.weibull(5, size))


def intervals(draws: Generator, fault: bool) -> Body:
    size, name = draws.choice([100] if fault else [20, 60, 200, 1000]), draws.choice(["weibull", "lognormal"])
    lives = _two_populations(draws, size) if fault else _lives(draws, size, name)
    return {"distribution": name, "observations": _inspected(draws, lives)}


def late_entry(draws: Generator, fault: bool) -> Body:
    size = draws.choice([150] if fault else [30, 100, 400])
    lives = _two_populations(draws, size) if fault else _lives(draws, size)
    entry = draws.uniform(0, 0.8, size) * (draws.random(size) < 0.6)
    lives, entry = lives[lives > entry], entry[lives > entry]
    return {"observations": _suspended(lives, entry + draws.uniform(0.5, 2, entry.size)) | {"entry": entry}}


def suspensions(draws: Generator, fault: bool) -> Body:
    size = draws.choice([100] if fault else [15, 40, 150, 1000])
    lives = _two_populations(draws, size) if fault else _lives(draws, size)
    ends = draws.uniform(0, draws.uniform(1, 3), size) if draws.random() < 0.5 else draws.uniform(0.7, 1.5)
    return {"observations": _suspended(lives, ends)}


def held_shape(draws: Generator, fault: bool) -> Body:
    lives = draws.weibull(1.0 if fault else 2.0, draws.choice([30] if fault else [4, 10, 30, 200]))
    return {"shape": 2.0, "observations": _suspended(lives, 1.3)}


def thin_risk_set(draws: Generator, fault: bool) -> Body:
    lives = 10 * draws.weibull(2, 150)
    entry = 8.0 * (draws.random(150) < 0.5) if fault else draws.uniform(0, 8, 150) * (draws.random(150) < 0.7)
    ends = entry + 4 + 4 * (np.arange(150) < draws.integers(0, 4))
    return {
        "observations": {
            name: cells[lives > entry] for name, cells in (_suspended(lives, ends) | {"entry": entry}).items()
        }
    }


def accelerated(draws: Generator, fault: str | None) -> Body:
    name, each = draws.choice(["weibull", "lognormal"]), draws.choice([12] if fault else [4, 6, 12, 40])
    kelvin = np.repeat(np.linspace(350, 400, 3 if fault else draws.integers(2, 6)), each)
    if not fault and draws.random() < 0.2:
        kelvin += draws.uniform(-5, 5, kelvin.size)
    scatter, hottest = _lives(draws, kelvin.size, name), kelvin == kelvin.max()
    if fault == "two_populations":
        scatter = _two_populations(draws, (kelvin := np.repeat(kelvin, 3)).size)
    elif fault == "knee":
        scatter[hottest] /= 10
    elif fault == "shape":
        scatter[hottest] **= 3
    elif fault == "slip":
        scatter[draws.integers(kelvin.size)] /= 1000
    lives = scatter * np.exp(4000 * (1 / kelvin - 1 / 350))
    observations = _suspended(lives, draws.choice([0.9, 1.5, 100]))
    if not fault and draws.random() < 0.2:
        observations = _inspected(draws, lives)
    law = {"distribution": name, "life_stress": "arrhenius", "use_stress": 330.0}
    return law | {"observations": observations | {"stress": kelvin}}


def regression(draws: Generator, fault: str | None) -> Body:
    size = draws.choice([30] if fault else [6, 12, 30, 300])
    x = np.resize(np.linspace(0, 1, draws.integers(4, 7)), size) if draws.random() < 0.5 else draws.random(size)
    noise, data = draws.normal(0, 0.1, size), {"x": x}
    if fault == "knee":
        noise += 2 * np.maximum(x - 0.6, 0)
    elif fault == "scatter":
        noise *= 10**x
    elif fault == "slip":
        noise[0] += 1
    elif draws.random() < 0.4:
        data["z"] = draws.lognormal(0, 0.5, size)
    return {"data": data | {"y": 1 + sum(data.values()) + noise}, "response": "y", "terms": list(data)}


def rate_prior(draws: Generator, fault: bool) -> Body:
    weight, exposure = draws.choice([5.0, 20.0] if fault else [0.5, 2.0, 20.0]), draws.choice([20.0, 200.0])
    failures = draws.poisson(draws.gamma(weight, 0.1 / weight) * exposure * (12 if fault else 1))
    prior = {"failures": weight, "exposure": 10 * weight}
    return {"model": "failure_rate", "prior": prior, "failures": int(failures), "exposure": exposure}


def share_prior(draws: Generator, fault: bool) -> Body:
    trials = int(draws.choice([30, 300]))
    failures = int(draws.binomial(trials, 0.25 if fault else draws.beta(2, 98)))
    return {"model": "pass_fail", "prior": {"failures": 2, "successes": 98}, "failures": failures, "trials": trials}


def sample_prior(draws: Generator, fault: bool) -> Body:
    known, size = draws.random() < 0.5, draws.choice([8] if fault else [3, 8, 50])
    std = 1.0 if known else np.sqrt(10 / draws.chisquare(10))
    values = draws.normal(draws.normal(0, std / 2), std * (4 if fault else 1), size)
    prior = {"mean": 0, "count": 4, "std": 1, "freedom": 10}
    return {"model": "normal", "values": values, "prior": prior, "known_std": 1 if known else None}


def fleet(draws: Generator, units: int, events: float, shape: float = 1.0, kind: str = "poisson") -> Body:
    """Repairable units. `unlike` ones have their own rates and clusters of events, and `storms` stop most at once."""
    storms, histories = draws.random(draws.poisson(8)), []
    for _ in range(units):
        times = draws.random(draws.poisson(events * (draws.gamma(2, 0.5) if kind == "unlike" else 1))) ** (1 / shape)
        if kind == "unlike":
            times = np.repeat(times, draws.geometric(0.3, times.size))
            times += draws.exponential(0.003, times.size)
        elif kind == "storms":
            times = np.append(times, storms[draws.random(storms.size) < 0.8])
        histories.append({"events": times[times < 1], "windows": [{"end": 1}]})
    return {"units": histories}


def _events(draws: Generator, fault: bool) -> Body:
    return fleet(draws, 8, 8, kind="unlike") if fault else fleet(draws, draws.choice([1, 6, 40]), draws.choice([1, 20]))


Sampler = Callable[[Generator], Body]
_MODEL = "law_misfit shapes_differ outlier poor_fit"
_LINE = "poor_fit unequal_scatter outlier"


def _case(route: str, codes: str, sampler: Any, fault: Any) -> tuple[str, set[str], Sampler]:
    return route, set(codes.split()), partial(sampler, fault=fault)


SOUND = {
    "fit, intervals": _case("fit", "poor_fit", intervals, False),
    "fit, late entry": _case("fit", "poor_fit", late_entry, False),
    "fit, suspensions": _case("fit", "poor_fit outlier unit_suspect", suspensions, False),
    "fit, held shape": _case("fit", "shape_conflict", held_shape, False),
    "Kaplan-Meier, late entry": _case("kaplan_meier", "empty_risk_set few_at_risk", thin_risk_set, False),
    "accelerated": _case("accelerated", _MODEL, accelerated, None),
    "regression": _case("regression", _LINE, regression, None),
    "Bayes, rate": _case("bayes", "prior_conflict", rate_prior, False),
    "Bayes, pass/fail": _case("bayes", "prior_conflict", share_prior, False),
    "Bayes, sample": _case("bayes", "prior_conflict outlier", sample_prior, False),
    "recurrent events": _case("recurrent_events", "overdispersed poor_fit ends_at_event unit_suspect", _events, False),
}
"""The analysis, the warnings that would be false alarms, and the sampler, by name."""

FAULTY = {
    "fit, intervals, two populations": _case("fit", "poor_fit", intervals, True),
    "fit, late entry, two populations": _case("fit", "poor_fit", late_entry, True),
    "fit, suspensions, two populations": _case("fit", "poor_fit", suspensions, True),
    "fit, held shape twice too high": _case("fit", "shape_conflict", held_shape, True),
    "Kaplan-Meier, unwatched ages": _case("kaplan_meier", "empty_risk_set few_at_risk", thin_risk_set, True),
    "accelerated, hottest lives a tenth": _case("accelerated", "law_misfit", accelerated, "knee"),
    "accelerated, hottest shape a third": _case("accelerated", "shapes_differ", accelerated, "shape"),
    "accelerated, one life a thousandth": _case("accelerated", "outlier", accelerated, "slip"),
    "accelerated, two populations": _case("accelerated", _MODEL, accelerated, "two_populations"),
    "regression, knee": _case("regression", "poor_fit", regression, "knee"),
    "regression, scatter grows tenfold": _case("regression", "unequal_scatter", regression, "scatter"),
    "regression, one row off": _case("regression", "outlier", regression, "slip"),
    "Bayes, rate 12 times the prior": _case("bayes", "prior_conflict", rate_prior, True),
    "Bayes, share 12 times the prior": _case("bayes", "prior_conflict", share_prior, True),
    "Bayes, spread 4 times the prior": _case("bayes", "prior_conflict", sample_prior, True),
    "recurrent events, clusters": _case("recurrent_events", "overdispersed", _events, True),
}
"""The analysis, the warnings of which one is due, and the sampler, by name."""
