"""The converter analysis: its methods against each other, and its time and memory for long missions."""

import multiprocessing
import resource
import statistics
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.harness import compare, report, side_by_side, timed
from engine.base.arrays import Floats
from engine.base.sharding import stream
from engine.converter import ConverterRequest, reliability
from engine.converter.devices import expose
from engine.converter.parts import WearUncertainty
from engine.converter.wear_out import WearOutLife
from engine.monitoring.synthetic_scada import scada_year
from service.analyses import examples

_WIND = examples.load("converter-wind")
_POWER = scada_year(0, 8.5, 60)["power_kw"]


def _request(power_kw: Floats, step_s: float) -> ConverterRequest:
    ambient = np.full(power_kw.size, 10.0)
    return ConverterRequest.model_validate(
        _WIND | {"mission": {"rated_power_kw": 2300, "step_s": step_s, "power_kw": power_kw, "ambient_c": ambient}}
    )


def _at_one_hertz(days: float) -> tuple[float, float]:
    """Seconds, and the process's peak memory in MB."""
    reliability(_request(_POWER, 600))
    power = np.repeat(_POWER[: int(144 * days)], 600)
    power *= np.random.default_rng(0).uniform(0.9, 1.0, power.size)
    return timed(lambda: reliability(_request(power, 1))), resource.getrusage(
        resource.RUSAGE_SELF
    ).ru_maxrss * 1024 / 1e6


def main() -> None:
    reliability(_request(_POWER, 600))
    report(
        "A year of ten-minute data, whole converter",
        1e3 * statistics.median(timed(lambda: reliability(_request(_POWER, 600))) for _ in range(21)),
        "ms",
        most=100,
    )

    integrated, sampled = (
        reliability(ConverterRequest.model_validate(_WIND | {"method": method})).devices
        for method in ("integration", "monte_carlo")
    )
    pairs = [
        (own.wear_out.life, other.wear_out.life)
        for own, other in zip(integrated.values(), sampled.values(), strict=True)
        if own.wear_out and other.wear_out
    ]
    worst = max(
        abs(getattr(ours, name) / getattr(theirs, name) - 1) for ours, theirs in pairs for name in ("b1", "b10")
    )
    report("Integration's B1 and B10 against Monte Carlo, at worst", 100 * worst, "%", most=3)

    wear = expose(_request(_POWER, 600))[0][0].wear
    assert wear is not None
    normal = {"distribution": "normal", "mean": 1, "cov": 0.05 / 3}
    factors = dict.fromkeys(WearUncertainty.model_fields, normal) | {"miner_sum": 1}
    life = partial(WearOutLife, wear, WearUncertainty.model_validate(factors))
    for name, method in (("SSAM", lambda: life().ssam()), ("Integration", lambda: life().integrated())):
        times = side_by_side(method, lambda: life().monte_carlo(stream(0), 1_000_000), rounds=3)
        compare(f"{name} / Monte Carlo with a million samples", times)

    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        (short, _), (long, peak) = pool.map(_at_one_hertz, (36.5, 365))
    report(
        "A year at 1 Hz / a tenth of it: time",
        long / short,
        "times",
        most=13,
        note=f"{long:.3g} s against {short:.3g} s",
    )
    report("A year at 1 Hz: peak memory", peak, "MB", most=2000)


if __name__ == "__main__":
    main()
