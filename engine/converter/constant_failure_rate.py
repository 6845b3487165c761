"""The constant failure rate of a converter's useful life."""

from engine.base.model import Model, Result
from engine.converter import unused_inputs
from engine.converter.design_review import label_notices
from engine.converter.devices import Design, Device, expose
from engine.converter.fides import Phase

FIT_A_YEAR = 8766e-9
"""Failures a year at 1 FIT, for windrel's year of 365.25 days. FIDES itself weights its phases by 8760 h."""


class ConstantRateRequest(Design):
    """A converter's parts and their mission, for the constant failure rate of its useful life."""


class DeviceRate(Model):
    """The constant failure rate of one kind of device."""

    count: int
    """The number of such devices in one converter."""
    rate_fit: float
    """The constant failure rate of one device, in FIT (failures in 1e9 hours)."""
    by_stress_fit: dict[str, float]
    """That rate by stress, in FIT: `thermal`, `case_cycling`, `solder_cycling`, `humidity` and `mechanical` as far as
    they apply, or `given` for a rate from the request."""
    phases: list[Phase] | None
    """The FIDES phases derived from the mission; null unless the device is in a bridge or a capacitor bank."""

    @classmethod
    def of(cls, device: Device) -> "DeviceRate":
        count = device.part.count * device.per_part
        return DeviceRate(
            count=count, rate_fit=sum(device.rates_fit.values()), by_stress_fit=device.rates_fit, phases=device.phases
        )


class ConstantRateResult(Result):
    """The constant failure rate of a converter, by stress and by device."""

    rate_fit: float
    """The sum of the rates of all devices, redundant ones too, in FIT (failures in 1e9 hours)."""
    rate_per_year: float
    """The same rate in failures per year of 365.25 days."""
    by_stress_fit: dict[str, float]
    """The same rate by stress, in FIT; `given` holds the rates that the request states."""
    devices: dict[str, DeviceRate]
    """Each device's rate, by name. A bridge has the devices NAME.igbt and NAME.diode."""


def constant_rate(request: ConstantRateRequest) -> ConstantRateResult:
    """Failure rates by FIDES 2009, from given phases or a mission profile, or from a base rate and its factors.

        rate = Π_manufacturing Π_process Π_induced Σ (hours / 8760) stress
        Π_induced = (Π_placement Π_application Π_ruggedising)^(0.511 ln sensitivity)

    Rates are in FIT (failures in 1e9 hours). The sum runs over the phases of a year of 8760 h, and `stress` is the sum
    of a phase's thermal, cycling, humidity and mechanical terms. The total adds up all devices, redundant ones too, and
    leaves out wear-out.

    FIDES holds for boards from -55 to 125 °C and swings of up to 180 K. Its formulas and base rates are at second hand,
    from ESA's reliability handbook and two open programs. Sources: Peyghami, Wang and Blaabjerg (2020), section III;
    for a base rate, Gintautas and Sørensen (2015), eq. 3.9.
    """
    devices, notices = expose(request)
    for part in request.parts:
        notices += label_notices(part.name, unused_inputs.by_constant_rate(part))
    rates = {device.name: DeviceRate.of(device) for device in devices}
    by_stress: dict[str, float] = {}
    for rate in rates.values():
        for stress, fit in rate.by_stress_fit.items():
            by_stress[stress] = by_stress.get(stress, 0.0) + rate.count * fit
    total = sum(by_stress.values())
    return ConstantRateResult(
        rate_fit=total, rate_per_year=total * FIT_A_YEAR, by_stress_fit=by_stress, devices=rates, warnings=notices
    )
