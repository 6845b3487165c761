import math

import pytest

from engine import systems


def test_the_measures_of_availability():
    request = systems.AvailabilityRequest(
        mtbf=1000,
        repair_time={"distribution": "lognormal", "mu": 2, "sigma": 1},
        delay=50,
        preventive=[{"interval": 500, "duration": 4}],
        uptimes=[60, 30],
        downtimes=[10],
        times=[math.exp(2)],
    )
    result, repair = systems.availability(request), math.exp(2.5)
    expected = [1000 / (1000 + lost) for lost in (repair, repair + 8, repair + 58)]
    assert [result.inherent, result.achieved, result.operational] == pytest.approx(expected)
    assert (result.uptime_ratio, result.mtbm, result.maintainability[0]) == pytest.approx((0.9, 1000 / 3, 0.5))
