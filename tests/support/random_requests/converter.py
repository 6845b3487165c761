"""Converters that wear out or are repaired.

The wear-out's reference sums every counted cycle under the whole law for each sample of the factors. The repair's
reference solves the Markov chain of the number of failed units, or simulates each unit's failures and repairs.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
import rainflow
from numpy.random import Generator
from scipy import integrate, special, stats
from scipy.stats import qmc

from tests.support.random_requests import converter_laws
from tests.support.random_requests.cases import Case, Comparison, pairs
from tests.support.random_requests.laws import Estimate, between, bodies, decades, law, one_of

YEAR_S, FIT_A_YEAR = 365.25 * 86400, 8766e-9
MOST_COV = 0.0125
"""A reference is compared only if its own error is a quarter of the tolerance, or less."""
_FAMILIES, _REPLICATES, _SHOWN = "normal lognormal weibull gumbel uniform", 8, [0, 3, 9, 24, 49, 99]


def _trusted(name: str, reported, reference: Estimate, labels=None) -> Iterator[Comparison]:
    return (each for each in pairs(name, reported, reference, labels) if each.cov < MOST_COV)


def _of_replicates(values) -> Estimate:
    mean = np.mean(values, axis=0)
    return Estimate(mean, np.std(values, axis=0, ddof=1) / math.sqrt(len(values)) / np.maximum(mean, 1e-300))


@cache
def _points(replicate: int):
    """Sobol points of six normal variables, widened to reach the tails, and their weights."""
    z = 1.3 * special.ndtri(qmc.Sobol(6, rng=np.random.default_rng(replicate)).random_base2(12).T.clip(1e-9, 1 - 1e-9))
    weights = np.exp((1.3**-2 - 1) * (z * z).sum(axis=0) / 2)
    return z, weights / weights.sum()


def _damage_per_year(model: dict, series, step_s: float, factors: dict):
    """Miner's sum of a year, for each sample of the factors."""
    if model["kind"] == "electrolytic_capacitor":
        size, mean, count, heating_s = 1.0, series, np.full(series.size, step_s), step_s
    else:
        size, mean, count, start, end = np.array(list(rainflow.extract_cycles(series))).T
        heating_s = (end - start) * step_s
    load, warmer, exponent, activation = (
        np.atleast_1d(factors.get(f"{name}_factor", 1.0))[:, None]
        for name in ("load", "temperature", "exponent", "activation")
    )
    size, kelvin = np.maximum(load, 0.01) * size, warmer * (mean + 273.15)
    lives = converter_laws.life(model, size, kelvin, heating_s, exponent, activation)
    return (count / lives).sum(axis=1) * YEAR_S / (series.size * step_s)


def _figures(log_years, failed) -> list[float]:
    """B1, B10 and the mean life, from the failure probability at each age."""
    z = np.maximum.accumulate(special.ndtri(failed.clip(1e-12, 1 - 1e-12)))
    b1, b10 = np.exp(np.interp(special.ndtri([0.01, 0.1]), z, log_years, left=-np.inf))
    surviving = (1 - failed) * np.exp(log_years)
    mean = math.exp(log_years[0]) + np.trapezoid(surviving, log_years)
    return [b1, b10, mean if surviving[-1] < 1e-3 * mean else math.nan]


def _wear_out(rng: Generator, kinds: tuple[str, ...], *, constants: bool, method: str = "integration") -> Case:
    model, step_s = converter_laws.life_model(rng, one_of(rng, kinds)), between(rng, 1, 1.5)
    ageing, solder = model["kind"] == "electrolytic_capacitor", model["kind"] == "solder_crack"
    swing = decades(rng, 8, 25) if solder or ageing else decades(rng, 18, 70)
    series = (between(rng, 50, 90) + swing / 2 * rng.uniform(0.2, 1, 10) * (-1) ** np.arange(10)).round(2)
    factors = {"miner_sum": law(rng, _FAMILIES, 1.0, 0.05, 0.3)}
    if not ageing:
        factors["load_factor"] = law(rng, _FAMILIES, between(rng, 0.9, 1.1), 0.02, 0.25)
    for name, most in (("temperature", 0.03), ("exponent", 0.08), ("activation", 0.02 if solder else 0.1)):
        if constants and rng.random() < 0.7:
            factors[f"{name}_factor"] = law(rng, _FAMILIES, 1.0, most / 5, most)
    life_factor = law(rng, _FAMILIES, between(rng, 0.7, 1.3), 0.1, 0.3)
    early = life_factor.at(np.array([0.0, special.ndtri(0.15)]))  # AN 21-001 gives the life at 15 % failed
    over_law = early[0] / early[1] if model["kind"] == "semikron_an21001" else 1.0
    nominal = over_law / float(_damage_per_year(model, series, step_s, {})[0])
    count = one_of(rng, [1, 2, 6, 24])
    needed = one_of(rng, [count, count, max(count - 1, 1), max(count // 2, 1)])
    years = float(f"{min(max(nominal * decades(rng, 0.5, 3), 0.01), 1000):.3g}")
    part = {"name": "q", "kind": "measured", "temperature_c": series.tolist(), "life_model": model}
    part |= {"count": count, "needed": needed, "uncertainty": bodies(factors | {"life_factor": life_factor})}
    body = {"mission": {"step_s": step_s}, "parts": [part], "years": years, "method": method}
    ages = years * (np.array(_SHOWN) + 1) / 100

    def replicate(number: int):
        z, weights = _points(number)
        values = {name: each.at(row) for (name, each), row in zip(factors.items(), z, strict=False)}
        scatter = np.exp(model["b"] * model["strain_error"] * z[5]) if solder else 1.0
        damage = _damage_per_year(model, series, step_s, values)
        scale = np.maximum(values["miner_sum"], 1e-30) * scatter * over_law / damage
        log_years = np.log(nominal) + 1.2 * np.sinh(np.linspace(-3, 3.4, 130))
        failed = (life_factor.below(np.append(np.exp(log_years), ages)[:, None] / scale) @ weights).clip(0, 1)
        system = stats.binom.sf(count - needed, count, failed)
        device = _figures(log_years, failed[:130])
        device[2] = life_factor.mean * float(scale @ weights)
        return np.concatenate([device, _figures(log_years, system[:130]), failed[130:], system[130:]])

    def compare(result) -> Iterator[Comparison]:
        device = result.devices["q"]
        lives = [getattr(life, name) for life in (device.wear_out.life, result.life) for name in ("b1", "b10", "mttf")]
        failed = [1 - curves.reliability[k] for curves in (device.curves, result.curves) for k in _SHOWN]
        labels = [f"{whose} {name}" for whose in ("device", "system") for name in ("b1", "b10", "mttf")]
        labels += [f"{whose} pf at {age:.3g}" for whose in ("device", "system") for age in ages]
        reference = _of_replicates([replicate(number) for number in range(_REPLICATES)])
        found = _trusted("wear-out", [math.nan if x is None else x for x in lives] + failed, reference, labels)
        # The reference's points miss rarer failures than 1e-6, and Monte Carlo's own error grows in the tail.
        least = 1e-3 if method == "monte_carlo" else 1e-6
        return (each for each in found if each.expected > least or "pf" not in each.name)

    return Case(body, compare)


def _repaired_converter(rng: Generator, slowest: float, quickest: float) -> tuple[dict, list[tuple]]:
    """A request, and for each part its `count`, `needed`, and a unit's constant rate and Weibull scale and shape."""
    series, years, parts, units = np.array([50.0, 90.0] * 5), between(rng, 5, 40), [], []
    nominal = 1 / float(_damage_per_year({"kind": "lesit"}, series, 600, {})[0])
    for number in range(int(rng.integers(1, 4))):
        count, rate = int(rng.integers(1, 5)), decades(rng, 0.003, 0.3)
        part = {"name": f"p{number}", "count": count, "needed": int(rng.integers(1, count + 1))}
        scale, shape = math.inf, 1.0
        if rng.random() < 0.6:
            scale, shape = years * between(rng, 0.5, 1.5), between(rng, 1.5, 6)
            life_factor = {"distribution": "weibull", "shape": shape, "scale": scale / nominal}
            part |= {"kind": "measured", "temperature_c": series.tolist(), "life_model": {"kind": "lesit"}}
            part |= {"uncertainty": {"miner_sum": 1, "load_factor": 1, "life_factor": life_factor}}
            parts.append(part | {"constant_rate_fit": rate / FIT_A_YEAR})
        else:
            parts.append(part | {"kind": "base_rate", "base_rate_fit": rate / FIT_A_YEAR})
        units.append((count, part["needed"], rate, scale, shape))
    count = int(rng.integers(1, 4))
    body = {"parts": parts, "years": years, "count": count, "needed": int(rng.integers(1, count + 1))}
    if any(part["kind"] == "measured" for part in parts):
        body["mission"] = {"step_s": 600}
    if rng.random() < 0.4:
        body["early_failures"] = {"shape": between(rng, 0.4, 0.9), "scale_years": decades(rng, 20, 2000)}
    return body | {"repair_rate_per_year": decades(rng, slowest, quickest)}, units


def _groups(body: dict, units: list[tuple]) -> tuple[list[tuple], int, int]:
    """One converter's groups as (count, needed, Weibull terms of a unit); and the converters' count and needed."""
    copies = body["count"] if body["needed"] == body["count"] else 1
    early = body.get("early_failures")
    series, groups = [(copies, early["scale_years"], early["shape"])] if early else [], []
    for count, needed, rate, scale, shape in units:
        terms = [(1, 1 / rate, 1.0)] + [(1, scale, shape)] * math.isfinite(scale)
        if needed == count:
            series += [(copies * count, *term[1:]) for term in terms]
        else:
            groups += [(count, needed, terms)] * copies
    return [*groups, (1, 1, series)], *((1, 1) if copies > 1 else (body["count"], body["needed"]))


def _chain(count: int, needed: int, terms: list[tuple], repair: float, ages):
    """The probability that too many units are down, from the birth-and-death chain of their number."""
    down = np.arange(count + 1)
    failing = np.diag(count - down[:-1], -1) - np.diag(count - down)
    mending = repair * (np.diag(down[1:], 1) - np.diag(down))

    def generator(log_age: float, _=None):
        age = math.exp(log_age)
        return failing * sum(n * shape * (age / scale) ** shape for n, scale, shape in terms) + mending * age

    span, options = (-60, math.log(ages[-1]) + 1e-9), {"t_eval": np.log(ages), "rtol": 1e-6, "atol": 1e-16}
    solved = integrate.solve_ivp(
        lambda x, p: generator(x) @ p, span, np.eye(count + 1)[0], "LSODA", jac=generator, max_step=1, **options
    )
    return solved.y[count - needed + 1 :].sum(axis=0)


def _simulated(rng: Generator, terms: list[tuple], repair: float, ages, histories: int):
    """Whether a unit is down at each age, in each history. After a repair it goes on at the age that it has."""
    down, now, live = np.zeros((histories, ages.size), dtype=bool), np.zeros(histories), np.arange(histories)
    while terms and live.size:
        draws = rng.standard_exponential((len(terms), live.size))
        causes = [s * ((now / s) ** k + draw / n) ** (1 / k) for (n, s, k), draw in zip(terms, draws, strict=True)]
        failed = np.min(causes, axis=0)
        now = failed + rng.standard_exponential(live.size) / repair
        down[live] |= (failed[:, None] <= ages) & (ages < now[:, None])
        live, now = live[now < ages[-1]], now[now < ages[-1]]
    return down


def _repair(rng: Generator, *, simulate: bool) -> Case:
    body, units = _repaired_converter(rng, *((0.5, 1.5) if simulate else (0.5, 5000)))
    (groups, count, needed), repair = _groups(body, units), body["repair_rate_per_year"]
    ages, histories = body["years"] * (np.array(_SHOWN) + 1) / 100, 40_000

    def by_chains() -> Estimate:
        downs = np.array([_chain(*group, repair, ages) for group in groups]).clip(0, 1 - 1e-16)
        down = stats.binom.sf(count - needed, count, -np.expm1(np.log1p(-downs).sum(axis=0)))
        return Estimate(down, np.zeros(ages.size))

    def by_simulation() -> Estimate:
        def converter_works():
            failed = [sum(_simulated(rng, terms, repair, ages, histories) for _ in range(n)) for n, _, terms in groups]
            return np.all([n - down >= k for (n, k, _), down in zip(groups, failed, strict=True)], axis=0)

        down = (sum(converter_works() for _ in range(count)) < needed).mean(axis=0)
        return Estimate(down, np.sqrt((1 - down) / np.maximum(down * histories, 1e-9)))

    def compare(result) -> Iterator[Comparison]:
        for name, reference in (("chain", by_chains), ("simulation", by_simulation))[: 1 + simulate]:
            yield from _trusted(f"unavailability by {name}", result.curves.unavailability[_SHOWN], reference(), _SHOWN)

    return Case(body, compare)


KINDS: dict[str, Callable[[Generator], Case]] = {
    "load": partial(_wear_out, kinds=converter_laws.CYCLING, constants=False),
    "curved law": partial(_wear_out, kinds=("semikron_an21001", "solder_crack", "skim63"), constants=False),
    "repair": partial(_repair, simulate=False),
    "constants": partial(_wear_out, kinds=converter_laws.CYCLING, constants=True),
    "capacitor": partial(_wear_out, kinds=("electrolytic_capacitor",), constants=True),
    "monte carlo": partial(_wear_out, kinds=converter_laws.CYCLING, constants=True, method="monte_carlo"),
    "slow repair": partial(_repair, simulate=True),
}
