"""A converter's reliability over time: early, constant and wear-out failures together."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from engine.base.arrays import Floats
from engine.base.errors import AnalysisError
from engine.base.model import Model, Notice, Number, Seed
from engine.base.sharding import stream
from engine.converter import repair, unit_slips, unused_inputs
from engine.converter.constant_failure_rate import FIT_A_YEAR, DeviceRate
from engine.converter.damage_response import FACTORS
from engine.converter.datasheets import Size
from engine.converter.design_review import label_notices, suspect_units
from engine.converter.devices import Design, Device, expose
from engine.converter.exposure import Wear
from engine.converter.lifetime_results import (
    ConverterResult,
    Curves,
    DeviceResult,
    Sampling,
    SystemCurves,
    Weakest,
    WearResult,
)
from engine.converter.parts import Bridge, CapacitorBank, Measured, Part, Redundant
from engine.converter.wear_out import WearOutLife
from engine.fatigue.miner_sum import LawDamage, disagreement
from engine.probability import survival
from engine.probability.survival import CumulativeHazard, Life
from engine.probability.variable import Variable

_POINTS = 100
_METHOD_TOLERANCE = 0.1
_MOST_FAILED_AT_ONCE = 1e-3


class EarlyFailures(Model):
    """The early failures (infant mortality) of a whole converter: a Weibull life with a falling hazard."""

    shape: Annotated[Number, Field(ge=0.05, lt=1)]
    """The Weibull shape, dimensionless and below 1."""
    scale_years: Size
    """The Weibull scale, in years."""


class ConverterRequest(Design, Redundant):
    """A converter's parts and their mission, for its reliability over time."""

    method: Literal["integration", "form", "ssam", "monte_carlo"] = "integration"
    """How the distribution of the wear-out life is found: by numerical `integration`, by stress-strength analysis
    (`ssam`), which is poor in the lower tail, or by `monte_carlo`, which makes a job. `form` is another name for
    `integration`, which gives the probabilities that the first-order reliability method approximates."""
    samples: Annotated[int, Field(ge=5000, le=10_000_000)] = 1_000_000
    """The number of Monte Carlo samples for each device; only `monte_carlo` uses it."""
    seed: Seed = 0
    years: Annotated[Number, Field(ge=0.01, le=1000)] = 30.0
    """The time that the curves span, in years."""
    early_failures: EarlyFailures | None = None
    """The early failures of a whole converter; none by default."""
    repair_rate_per_year: Size | None = None
    """The repair rate, per year: 1 over the mean time to repair a unit. It gives the curve `unavailability`, and
    changes no other result."""

    @property
    def parts_with_random_constants(self) -> int:
        """The number of parts with a random factor on a constant of their law, which takes longer to integrate."""
        return sum(
            any(isinstance(getattr(part.uncertainty, name), Variable) for name in FACTORS[1:])
            for part in self.parts
            if isinstance(part, Bridge | CapacitorBank | Measured)
        )


def _never(years: Floats) -> Floats:
    return np.zeros(years.size)


def _constant(device: Device) -> CumulativeHazard:
    return lambda years: FIT_A_YEAR * sum(device.rates_fit.values()) * years


def _together(*hazards: CumulativeHazard) -> CumulativeHazard:
    return lambda years: np.sum([hazard(years) for hazard in hazards], axis=0)


def _life(hazard: CumulativeHazard) -> Life:
    """The lives of a distribution, with a mean also where only its remotest tail has none.

    A normal load factor comes arbitrarily near to 0, so the mean life is infinite in theory. It is given all the same
    if the longest-lived one in a million, and one in ten million, can be cut short with the same result to 2 %.
    """
    life = survival.life(hazard)
    if life.mttf is not None or life.b50 is None:
        return life

    def mean_up_to(survivors: float) -> float | None:
        return survival.life(lambda years: np.where((own := hazard(years)) < -math.log(survivors), own, 1e3)).mttf

    first, second = mean_up_to(1e-6), mean_up_to(1e-7)
    return life.model_copy(update={"mttf": second}) if first and second and second < 1.02 * first else life


@dataclass(frozen=True)
class _WearOut:
    """A device's cumulative hazard of wear-out against its age in years."""

    hazard: CumulativeHazard = _never
    """By the request's method."""
    integrated: CumulativeHazard = _never
    """By integration, which checks the other methods."""
    b1_cov: float | None = None


def _wear_out(request: ConverterRequest, number: int, device: Device) -> _WearOut:
    wear, part = device.wear, device.part
    if wear is None or not isinstance(part, Bridge | CapacitorBank | Measured) or not wear.damage[0] > 1e-250:
        return _WearOut()
    try:
        life = WearOutLife(wear, part.uncertainty)
        integrated = life.integrated()
        if request.method == "monte_carlo":
            sampled, error = life.monte_carlo(stream(request.seed, number), request.samples)
            return _WearOut(sampled, integrated, error)
        return _WearOut(life.ssam() if request.method == "ssam" else integrated, integrated)
    except AnalysisError as failure:
        raise failure.under("parts", [other.name for other in request.parts].index(part.name)) from None


def _method_notices(method: str, own: CumulativeHazard, integrated: CumulativeHazard) -> list[Notice]:
    """The warning that SSAM or sampling gives other lives than integration does."""
    first, second = _life(own), _life(integrated)
    pairs = {"B1": (first.b1, second.b1), "B10": (first.b10, second.b10), "mean life": (first.mttf, second.mttf)}
    ratios = {name: (mine or 0.0) / true for name, (mine, true) in pairs.items() if true}
    if all(abs(ratio - 1) <= _METHOD_TOLERANCE for ratio in ratios.values()):
        return []
    found = ", ".join(f"{ratio:.2f} of the {name}" for name, ratio in ratios.items())
    if method == "ssam":
        return [Notice(code="ssam_inaccurate", message=f"SSAM gives {found} by integration; use 'integration'.")]
    return [Notice(code="few_samples", message=f"Sampling gives {found} by integration; raise 'samples'.")]


def _wear_out_notices(request: ConverterRequest, devices: list[Device], wear_outs: list[_WearOut]) -> list[Notice]:
    notices, integrated = [], _system(request, devices, [each.integrated for each in wear_outs])
    if request.method in ("ssam", "monte_carlo"):
        for device, each in zip(devices, wear_outs, strict=True):
            notices += label_notices(device.name, _method_notices(request.method, each.hazard, each.integrated))
        own = _system(request, devices, [each.hazard for each in wear_outs])
        notices = notices or label_notices("The system", _method_notices(request.method, own, integrated))
    if (at_once := -math.expm1(-integrated(np.array([1e-300]))[0])) > _MOST_FAILED_AT_ONCE:
        message = (
            f"The system fails at once with a probability of {at_once:.2g}, as 'miner_sum' or 'life_factor' can be "
            "at or below 0. Truncate them, or make them lognormal."
        )
        notices.append(Notice(code="negative_life", message=message))
    return notices


def _option_notices(request: ConverterRequest, devices: list[Device]) -> list[Notice]:
    notices = suspect_units(unit_slips.of_repair(request.repair_rate_per_year))
    if request.method != "monte_carlo":
        notices += unused_inputs.unused(request, ["samples", "seed"], "only the method 'monte_carlo' samples")
    if request.method in ("ssam", "monte_carlo") and not any(device.wear for device in devices):
        notices += unused_inputs.unused(request, ["method"], "no part wears out")
    return notices


def _unit(part: Part, devices: list[Device], hazards: list[CumulativeHazard]) -> CumulativeHazard:
    """The cumulative hazard of one of a part's `count` units, whose devices are independent and in series."""
    return _together(
        *(
            survival.k_out_of_n(device.per_part, device.per_part, hazard)
            for device, hazard in zip(devices, hazards, strict=True)
            if device.part is part
        )
    )


def _system(
    request: ConverterRequest, devices: list[Device], hazards: list[CumulativeHazard], *whole: CumulativeHazard
) -> CumulativeHazard:
    """The system's cumulative hazard, from those of its devices and those of a `whole` converter."""
    groups = [
        survival.k_out_of_n(part.needed or part.count, part.count, _unit(part, devices, hazards))
        for part in request.parts
    ]
    return survival.k_out_of_n(request.needed or request.count, request.count, _together(*whole, *groups))


def _unavailability(
    request: ConverterRequest,
    devices: list[Device],
    hazards: list[CumulativeHazard],
    infant: CumulativeHazard,
    years: Floats,
) -> Floats:
    """The probability that the repaired system is down at each age; NaN without a repair rate.

    Each unit of a redundant part is repaired on its own. All else in a converter stops together, and is one more unit;
    so is all else in several converters that are all needed.
    """
    if (rate := request.repair_rate_per_year) is None:
        return np.full(years.size, np.nan)
    in_series, downs = [infant], []
    copies = 1 if request.has_spares else request.count
    for part in request.parts:
        unit = _unit(part, devices, hazards)
        if part.has_spares:
            down = repair.group_down(part.needed or part.count, part.count, repair.unit_down(unit, rate, years))
            downs.append(repair.group_down(copies, copies, down))
        else:
            in_series.append(survival.k_out_of_n(part.count, part.count, unit))
    downs.append(repair.unit_down(survival.k_out_of_n(copies, copies, _together(*in_series)), rate, years))
    down = repair.any_down(downs)
    return repair.group_down(request.needed or request.count, request.count, down) if request.has_spares else down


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
        mean_c=wear.mean_c, hottest_c=wear.hottest_c, laws=laws, fundamental_share=share, life=_life(hazard)
    )


def reliability(request: ConverterRequest) -> ConverterResult:
    """The bathtub curve, reliability and lives of a converter and each of its devices, from a mission profile.

    The mission gives each device's losses and temperatures. From them follow its constant rate λ by FIDES 2009, and its
    Miner's sum, whose uncertainty gives the probability F(t) of wear-out by the age t:

        device:    R(t) = exp(-λ t) (1 - F(t))
        converter: R(t) = exp(-(t / scale_years)^shape) Π R_part(t)

    The first factor is that of the early failures, if any. A part, like the converters themselves, works while `needed`
    of its `count` do. Ages and lives are in years, the curves' rates per year, and constant rates in FIT (failures in
    1e9 hours). With the repair rate μ, a unit of hazard rate h is down with the probability q, where
    dq/dt = h (1 - q) - μ q, and the redundancy combines these into the unavailability.

    The mission is taken to repeat for the whole life, and each life model holds within its tested range. Devices fail
    independently, which puts the first failure among many too early and flatters redundancy. Source: Peyghami, Wang and
    Blaabjerg (2020), IEEE Trans. Power Electron. 35(10), sections III and IV.
    """
    devices, notices = expose(request)
    notices += _option_notices(request, devices)
    years, early = np.arange(1, _POINTS + 1, dtype=np.float64) * (request.years / _POINTS), request.early_failures
    constant = [_constant(device) for device in devices]
    wear_outs = [_wear_out(request, number, device) for number, device in enumerate(devices)]
    notices += _wear_out_notices(request, devices, wear_outs)
    wearing = [each.hazard for each in wear_outs]
    errors = [each.b1_cov for each in wear_outs if each.b1_cov is not None]
    both = [_together(*pair) for pair in zip(constant, wearing, strict=True)]
    infant: CumulativeHazard = (lambda time: (time / early.scale_years) ** early.shape) if early else _never
    results = {
        device.name: DeviceResult(
            **dict(DeviceRate.of(device)),
            wear_out=_wear_result(device.name, device.wear, wearing[k], notices) if device.wear else None,
            life=_life(both[k]),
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
        _life(survival.k_out_of_n(count, count, hazard)).b10 for count, hazard in zip(counts, wearing, strict=True)
    ]
    soonest = min(
        ((b10, name) for b10, name in zip(first_worn, names, strict=True) if b10 is not None), default=(0.0, None)
    )[1]
    return ConverterResult(
        life=_life(total),
        wear_out_life=_life(worn),
        constant_rate_fit=sum(fits),
        weakest=Weakest(useful_life=names[int(np.argmax(fits))] if any(fits) else None, wear_out=soonest),
        curves=SystemCurves(
            **curves,
            early_rate=survival.rate(_system(request, devices, [_never] * len(devices), infant), years),
            unavailability=_unavailability(request, devices, both, infant, years),
            weakest=[names[k] for k in by_kind.argmax(axis=0).tolist()],
        ),
        devices=results,
        sampling=Sampling(samples=request.samples, seed=request.seed, b1_cov=max(errors)) if errors else None,
        warnings=notices,
    )
