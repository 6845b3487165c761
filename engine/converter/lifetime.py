"""A converter's reliability over time: early, constant and wear-out failures together."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field
from scipy import special

from engine.base.arrays import Column, Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Result, Seed
from engine.base.sharding import stream
from engine.converter.constant_failure_rate import FIT_A_YEAR, DeviceRate
from engine.converter.datasheets import Size
from engine.converter.devices import Design, Device, expose, label_notices
from engine.converter.exposure import Wear
from engine.converter.parts import Bridge, CapacitorBank, Measured, Redundant
from engine.converter.wear_out import LifeRatio, ProbitOfPf
from engine.fatigue.miner_sum import LawDamage, disagreement
from engine.probability import survival
from engine.probability.survival import CumulativeHazard, Life

_POINTS = 100
_SSAM_TOLERANCE = 0.1


class EarlyFailures(Model):
    """The early failures (infant mortality) of a whole converter: a Weibull life with a falling hazard."""

    shape: Annotated[Number, Field(ge=0.05, lt=1)]
    """The Weibull shape, dimensionless and below 1."""
    scale_years: Size
    """The Weibull scale, in years."""


class ConverterRequest(Design, Redundant):
    """A converter's parts and their mission, for its reliability over time."""

    method: Literal["form", "ssam", "monte_carlo"] = "form"
    """How the distribution of the wear-out life is found: by the first-order reliability method (`form`), by
    stress-strength analysis (`ssam`), which is poor in the lower tail, or by `monte_carlo`, which makes a job."""
    samples: Annotated[int, Field(ge=5000, le=10_000_000)] = 1_000_000
    """The number of Monte Carlo samples for each device; only `monte_carlo` uses it."""
    seed: Seed = 0
    years: Annotated[Number, Field(ge=0.01, le=1000)] = 30.0
    """The time that the curves span, in years."""
    early_failures: EarlyFailures | None = None
    """The early failures of a whole converter; none by default."""
    repair_rate_per_year: Size | None = None
    """The repair rate, per year: 1 over the mean time to repair. It gives the curve `unavailability`."""


class Curves(Model):
    """The reliability and the failure rates (the bathtub curve) at 100 equally spaced ages.

    With redundancy the rates do not add up; each is what its cause alone would give.
    """

    year: Column
    """The age, in years."""
    reliability: Column
    """The probability of surviving to that age, from 0 to 1."""
    failure_rate: Column
    """The hazard rate from all causes, per year."""
    constant_rate: Column
    """The hazard rate from the devices' constant failure rates alone, per year."""
    wear_out_rate: Column
    """The hazard rate from wear-out alone, per year."""


class SystemCurves(Curves):
    """The reliability and the failure rates (the bathtub curve) of the whole system, at 100 equally spaced ages.

    With redundancy the rates do not add up; each is what its cause alone would give.
    """

    early_rate: Column
    """The hazard rate from early failures alone, per year."""
    unavailability: Column
    """The share of time under repair, failure rate / (failure rate + repair rate); null without a repair rate."""
    weakest: list[str]
    """At each age, the name of the devices with the highest failure rate, all of their kind together."""


class WearResult(Model):
    """One device's temperatures, damage and wear-out life under the mission."""

    mean_c: float
    """The mean temperature of the junction or hot spot over the mission, in °C."""
    hottest_c: float
    """Its highest temperature, with the swing at the fundamental frequency, in °C."""
    laws: list[LawDamage]
    """The mission's damage under the life model, then under each compared one."""
    fundamental_share: float
    """The part of the damage from cycles at the fundamental frequency, from 0 to 1."""
    life: Life
    """The device's life if it failed only by wear-out, in years."""


class DeviceResult(DeviceRate):
    """The failure rate, wear-out and life of one device, of which a converter has `count`."""

    wear_out: WearResult | None
    """The device's temperatures, damage and wear-out life; null for a part without a life model."""
    life: Life
    """The life of one device under its constant rate and wear-out together, in years."""
    curves: Curves
    """The reliability and the failure rates of one device against its age."""


class Weakest(Model):
    """The weakest links of a converter, in its useful life and in wear-out."""

    useful_life: str | None
    """The name of the devices with the highest constant rate, all of their kind together; null if all rates are 0."""
    wear_out: str | None
    """The name of the devices whose first wear-out failure has the shortest B10 life; null if none wears out."""


class Sampling(Model):
    """The size and the error of the Monte Carlo simulation of wear-out."""

    samples: int
    """The number of samples for each device."""
    seed: int
    """The seed of the random numbers."""
    b1_cov: float
    """The largest relative standard error of a device's wear-out B1 life, dimensionless; that of B10 is about half."""


class ConverterResult(Result):
    """The lives, failure rates and weakest links of a converter and its devices. All lives are in years."""

    life: Life
    """The system's life under early, constant and wear-out failures together, with its redundancy, in years."""
    wear_out_life: Life
    """The system's life if it failed only by wear-out, in years."""
    constant_rate_fit: float
    """The sum of the constant rates of all devices of one converter, in FIT (failures in 1e9 hours)."""
    weakest: Weakest
    """The devices that limit the useful life, and those that wear out first."""
    curves: SystemCurves
    """The system's reliability and failure rates against its age."""
    devices: dict[str, DeviceResult]
    """Each device's results, by name. A bridge has the devices NAME.igbt and NAME.diode."""
    sampling: Sampling | None
    """The size and error of the simulation; null unless `monte_carlo` sampled a device's wear-out."""


def _never(years: Floats) -> Floats:
    return np.zeros(years.size)


def _constant(device: Device) -> CumulativeHazard:
    return lambda years: FIT_A_YEAR * sum(device.rates_fit.values()) * years


def _together(*hazards: CumulativeHazard) -> CumulativeHazard:
    return lambda years: np.sum([hazard(years) for hazard in hazards], axis=0)


def _wearing(index: ProbitOfPf, damage_per_year: float) -> CumulativeHazard:
    return lambda years: -special.log_ndtr(-np.minimum(index(np.log(years) + math.log(damage_per_year)), 1e6))


def _ssam_notices(ssam: CumulativeHazard, form: CumulativeHazard) -> list[Notice]:
    first, second = survival.life(ssam), survival.life(form)
    ratios = [(mine or 0.0) / (true or math.inf) for mine, true in ((first.b1, second.b1), (first.b10, second.b10))]
    if max(abs(ratio - 1) for ratio in ratios) <= _SSAM_TOLERANCE or second.b10 is None:
        return []
    return [
        Notice(
            code="ssam_inaccurate",
            message=f"SSAM gives {ratios[0]:.2f} of FORM's B1 and {ratios[1]:.2f} of its B10; use 'form'.",
        )
    ]


def _wear_out(
    request: ConverterRequest, number: int, device: Device, errors: list[float], notices: list[Notice]
) -> CumulativeHazard:
    """A device's cumulative hazard of wear-out against its age in years, by the request's method."""
    wear, part = device.wear, device.part
    if wear is None or not isinstance(part, Bridge | CapacitorBank | Measured) or not wear.damage[0] > 1e-250:
        return _never
    per_year = float(wear.per_year[0])
    try:
        ratio = LifeRatio.of(wear, part.uncertainty)
        if request.method == "monte_carlo":
            index, error = ratio.monte_carlo(stream(request.seed, number), request.samples)
            errors.append(error)
            return _wearing(index, per_year)
        by_form = _wearing(ratio.form(), per_year)
        if request.method == "form":
            return by_form
        by_ssam = _wearing(ratio.ssam(), per_year)
    except AnalysisError as failure:
        raise failure.under("parts", [other.name for other in request.parts].index(part.name)) from None
    notices += label_notices(device.name, _ssam_notices(by_ssam, by_form))
    return by_ssam


def _system(
    request: ConverterRequest, devices: list[Device], hazards: list[CumulativeHazard], *whole: CumulativeHazard
) -> CumulativeHazard:
    """The system's cumulative hazard, from those of its devices and those of a `whole` converter.

    Devices are independent, and in series within a part; parts are in series within a converter.
    """
    groups = list(whole)
    for part in request.parts:
        own = [
            survival.k_out_of_n(d.per_part, d.per_part, hazard)
            for d, hazard in zip(devices, hazards, strict=True)
            if d.part is part
        ]
        groups.append(survival.k_out_of_n(part.needed or part.count, part.count, _together(*own)))
    return survival.k_out_of_n(request.needed or request.count, request.count, _together(*groups))


def _curves(
    years: Floats, total: CumulativeHazard, constant: CumulativeHazard, wearing: CumulativeHazard
) -> dict[str, Floats]:
    rates = {"failure_rate": total, "constant_rate": constant, "wear_out_rate": wearing}
    return {"year": years, "reliability": np.exp(-total(years))} | {
        name: survival.rate(hazard, years) for name, hazard in rates.items()
    }


def _wear_result(name: str, wear: Wear, hazard: CumulativeHazard, notices: list[Notice]) -> WearResult:
    laws = [
        LawDamage(
            kind=law.kind,
            damage=damage,
            damage_rate_per_year=rate,
            extrapolated_share=outside / damage if damage else 0.0,
            failed_share=law.failed_share,
        )
        for law, damage, rate, outside in zip(
            wear.laws, wear.damage.tolist(), wear.per_year.tolist(), wear.extrapolated.tolist(), strict=True
        )
    ]
    doubts = wear.laws[0].notices(laws[0].extrapolated_share) + disagreement(
        [law.kind for law in laws], wear.damage.tolist()
    )
    notices += label_notices(name, doubts)
    share = wear.fast_damage / laws[0].damage if laws[0].damage else 0.0
    return WearResult(
        mean_c=wear.mean_c, hottest_c=wear.hottest_c, laws=laws, fundamental_share=share, life=survival.life(hazard)
    )


def reliability(request: ConverterRequest) -> ConverterResult:
    """The bathtub curve, reliability and lives of a converter and each of its devices, from a mission profile.

    The mission gives each device's losses and temperatures. From them follow its constant rate λ by FIDES 2009, and its
    Miner's sum, whose uncertainty gives the probability F(t) of wear-out by the age t:

        device:    R(t) = exp(-λ t) (1 - F(t))
        converter: R(t) = exp(-(t / scale_years)^shape) Π R_part(t)

    The first factor is that of the early failures, if any. A part, like the converters themselves, works while `needed`
    of its `count` do. Ages and lives are in years, the curves' rates per year, and constant rates in FIT (failures in
    1e9 hours).

    The mission is taken to repeat for the whole life, and each life model holds within its tested range. Devices fail
    independently, which puts the first failure among many too early and flatters redundancy. Source: Peyghami, Wang and
    Blaabjerg (2020), IEEE Trans. Power Electron. 35(10), sections III and IV.
    """
    devices, notices = expose(request)
    errors: list[float] = []
    years, early = np.arange(1, _POINTS + 1, dtype=np.float64) * (request.years / _POINTS), request.early_failures
    constant = [_constant(device) for device in devices]
    wearing = [_wear_out(request, number, device, errors, notices) for number, device in enumerate(devices)]
    both = [_together(*pair) for pair in zip(constant, wearing, strict=True)]
    infant: CumulativeHazard = (lambda time: (time / early.scale_years) ** early.shape) if early else _never
    results = {
        device.name: DeviceResult(
            **dict(DeviceRate.of(device)),
            wear_out=_wear_result(device.name, device.wear, wearing[k], notices) if device.wear else None,
            life=survival.life(both[k]),
            curves=Curves(**_curves(years, both[k], constant[k], wearing[k])),
        )
        for k, device in enumerate(devices)
    }
    total, worn = _system(request, devices, both, infant), _system(request, devices, wearing)
    curves = _curves(years, total, _system(request, devices, constant), worn)
    names, counts = list(results), [result.count for result in results.values()]
    by_kind = np.array([result.count * result.curves.failure_rate for result in results.values()])
    fits = [result.count * result.rate_fit for result in results.values()]
    first_worn = [
        survival.life(survival.k_out_of_n(count, count, hazard)).b10
        for count, hazard in zip(counts, wearing, strict=True)
    ]
    soonest = min(
        ((b10, name) for b10, name in zip(first_worn, names, strict=True) if b10 is not None), default=(0.0, None)
    )[1]
    return ConverterResult(
        life=survival.life(total),
        wear_out_life=survival.life(worn),
        constant_rate_fit=sum(fits),
        weakest=Weakest(useful_life=names[int(np.argmax(fits))] if any(fits) else None, wear_out=soonest),
        curves=SystemCurves(
            **curves,
            early_rate=survival.rate(_system(request, devices, [_never] * len(devices), infant), years),
            unavailability=curves["failure_rate"] / (curves["failure_rate"] + (request.repair_rate_per_year or np.nan)),
            weakest=[names[k] for k in by_kind.argmax(axis=0).tolist()],
        ),
        devices=results,
        sampling=Sampling(samples=request.samples, seed=request.seed, b1_cov=max(errors)) if errors else None,
        warnings=notices,
    )
