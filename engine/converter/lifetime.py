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
    """A Weibull life with a falling hazard, of the converter as a whole."""

    shape: Annotated[Number, Field(ge=0.05, lt=1)]
    scale_years: Size


class ConverterRequest(Design, Redundant):
    method: Literal["form", "ssam", "monte_carlo"] = "form"
    """For wear-out. Monte Carlo makes a job."""
    samples: Annotated[int, Field(ge=5000, le=10_000_000)] = 1_000_000
    seed: Seed = 0
    years: Annotated[Number, Field(ge=0.01, le=1000)] = 30.0
    """The span of the curves."""
    early_failures: EarlyFailures | None = None
    repair_rate_per_year: Size | None = None


class Curves(Model):
    """Rates are per year. With redundancy they do not add up; each is what its cause alone would give."""

    year: Column
    reliability: Column
    failure_rate: Column
    constant_rate: Column
    wear_out_rate: Column


class SystemCurves(Curves):
    early_rate: Column
    unavailability: Column
    """rate / (rate + repair rate); null without a repair rate."""
    weakest: list[str]
    """The devices with the highest failure rate, all of their kind together."""


class WearResult(Model):
    mean_c: float
    hottest_c: float
    laws: list[LawDamage]
    """The life model, then the compared ones."""
    fundamental_share: float
    """The part of the damage from cycles at the fundamental frequency."""
    life: Life


class DeviceResult(DeviceRate):
    """Of one device."""

    wear_out: WearResult | None
    life: Life
    curves: Curves


class Weakest(Model):
    useful_life: str | None
    """The devices with the highest constant rate, all of their kind together."""
    wear_out: str | None
    """Those of which the first is likely to wear out soonest."""


class Sampling(Model):
    samples: int
    seed: int
    b1_cov: float
    """The largest relative standard error of a device's wear-out B1; that of B10 is about half."""


class ConverterResult(Result):
    life: Life
    """In years, as are all lives here."""
    wear_out_life: Life
    """If nothing else failed."""
    constant_rate_fit: float
    """Of all devices of one converter."""
    weakest: Weakest
    curves: SystemCurves
    devices: dict[str, DeviceResult]
    sampling: Sampling | None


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
    """Devices are independent, and in series within a part; parts are in series within a converter."""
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
    """The bathtub curve, reliability and lives of a converter and each of its devices, from a mission profile."""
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
