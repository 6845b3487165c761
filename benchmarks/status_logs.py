"""Storing a made-up status log, and a year's availability of 100 turbines with their SCADA, over HTTP."""

from collections.abc import Iterable

import polars as pl

from benchmarks.harness import Server, report, serving, timed
from engine.downtime.synthetic_log import synthetic_log
from engine.monitoring.synthetic_scada import STEPS
from engine.turbines.synthetic_farm import SyntheticFarm

_START_US = 1_672_531_200_000_000  # 2023
_TURBINES = 100


def _csv(tables: Iterable[pl.DataFrame]) -> bytes:
    named = (table.with_columns(Turbine=pl.lit(f"WT{number:03}")) for number, table in enumerate(tables))
    return pl.concat(named).write_csv(datetime_format="%F %T").encode()


def _log(farm: SyntheticFarm, number: int, messages_a_day: int) -> pl.DataFrame:
    start_us, end_us, words = synthetic_log(farm, number, messages_a_day)
    return pl.DataFrame({"Start": start_us.astype("M8[us]"), "End": end_us.astype("M8[us]")} | words)


def _scada(farm: SyntheticFarm, number: int) -> pl.DataFrame:
    times_us, columns = farm.turbine(number)
    return pl.DataFrame(
        {"Time": times_us.astype("M8[us]")} | {own: columns[own] for own in ("Wind speed (m/s)", "Power (kW)")}
    )


def _stored(server: Server, name: str, log: bytes) -> float:
    server.call("PUT", f"/v1/farms/{name}", {"turbine_type": "t", "turbine_prefix": f"{name}-"})
    return timed(lambda: server.call("POST", f"/v1/farms/{name}/status-log", log))


def main() -> None:
    farm = SyntheticFarm(0, _START_US, STEPS, 2050)
    with serving() as server:
        server.call("PUT", "/v1/turbine-types/t", {"rated_power_kw": 2050, "iec_class": "IIA"})
        log = _csv(_log(farm, number, 8) for number in range(_TURBINES))
        seconds = _stored(server, "a", log)
        report(f"A log of {log.count(b'WT'):,} rows, of {_TURBINES} turbines", seconds, "s", most=10)
        longer = _csv(_log(farm, number, 83) for number in range(_TURBINES))
        report(
            f"  of {longer.count(b'WT'):,} rows, against that", _stored(server, "b", longer) / seconds, "times", most=13
        )
        server.call("POST", "/v1/farms/a/history", _csv(_scada(farm, number) for number in range(_TURBINES)))
        year = "?start=2023-01-01&end=2024-01-01"
        for what, most in (("availability", 2), ("failure-rates", None), ("stoppages", None)):
            seconds = timed(lambda what=what: server.call("GET", f"/v1/farms/a/{what}{year}"), 3)  # type: ignore[misc]
            report(f"A year's {what}, {_TURBINES} turbines with SCADA", seconds, "s", most=most)


if __name__ == "__main__":
    main()
