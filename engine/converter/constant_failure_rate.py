"""The constant failure rate of a converter's useful life."""

from engine.base.model import Model, Result
from engine.converter.devices import Design, Device, expose
from engine.converter.fides import Phase

FIT_A_YEAR = 8766e-9


class ConstantRateRequest(Design):
    pass


class DeviceRate(Model):
    count: int
    rate_fit: float
    """Of one device."""
    by_stress_fit: dict[str, float]
    phases: list[Phase] | None
    """Those derived from the mission."""

    @classmethod
    def of(cls, device: Device) -> "DeviceRate":
        count = device.part.count * device.per_part
        return DeviceRate(
            count=count, rate_fit=sum(device.rates_fit.values()), by_stress_fit=device.rates_fit, phases=device.phases
        )


class ConstantRateResult(Result):
    rate_fit: float
    """Of all devices together, redundant ones too."""
    rate_per_year: float
    by_stress_fit: dict[str, float]
    devices: dict[str, DeviceRate]


def constant_rate(request: ConstantRateRequest) -> ConstantRateResult:
    """Failure rates by FIDES 2009, from given phases or a mission profile, or from a base rate and its factors."""
    devices, notices = expose(request)
    rates = {device.name: DeviceRate.of(device) for device in devices}
    by_stress: dict[str, float] = {}
    for rate in rates.values():
        for stress, fit in rate.by_stress_fit.items():
            by_stress[stress] = by_stress.get(stress, 0.0) + rate.count * fit
    total = sum(by_stress.values())
    return ConstantRateResult(
        rate_fit=total, rate_per_year=total * FIT_A_YEAR, by_stress_fit=by_stress, devices=rates, warnings=notices
    )
