"""The result of a converter's reliability analysis."""

from engine.base.arrays import Column
from engine.base.model import Model, Result
from engine.converter.constant_failure_rate import DeviceRate
from engine.fatigue.miner_sum import LawDamage
from engine.probability.survival import Life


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
    """The probability that the system is down at that age, with its redundancy and with repairs that leave a unit as
    old as it was; null without a repair rate. The other curves are those of a system that is never repaired."""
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
    """The largest relative standard error of a device's wear-out B1 life, dimensionless."""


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
