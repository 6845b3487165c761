"""A made-up farm's export and log, small enough to go through the pages' forms."""

from functools import cache

import polars as pl

from engine.turbines.synthetic_farm import SyntheticFarm

START_US = 1_704_067_200_000_000  # 2024
DAYS = 40
COLUMNS = ("Wind speed (m/s)", "Power (kW)", "Rotor speed (rpm)", "Gear oil temperature (°C)")
TYPE = {"rated_power_kw": 2300, "iec_class": "IIA"}


@cache
def table(prefix="WT"):
    """Three turbines. The second's gear oil is 12 K too hot, and the third's data ends ten days early."""
    farm, pieces = SyntheticFarm(3, START_US, DAYS * 144, 2300), []
    for number in range(3):
        times_us, columns = farm.turbine(number)
        columns[COLUMNS[3]] = columns[COLUMNS[3]] + 12 * (number == 1)
        own = {"Turbine": f"{prefix}{number + 1}", "Time": times_us.astype("M8[us]")}
        pieces.append(
            pl.DataFrame(own | {name: columns[name] for name in COLUMNS})[: (DAYS - 10 * (number == 2)) * 144]
        )
    return pl.concat(pieces)


def export(prefix="WT"):
    return table(prefix).write_csv(datetime_format="%F %R").encode()


def log(turbine="WT1", message="Converter trip"):
    """The 31 days of January, of which 31 hours are a fault: an availability of 23/24."""
    rows = [
        ("2024-01-01 00:00", "2024-01-01 00:00", "Informational", "System OK", "Full Performance"),
        ("2024-01-10 00:00", "2024-01-11 07:00", "Stop", message, "Forced outage"),
        ("2024-02-01 00:00", "2024-02-01 00:00", "Informational", "System OK", "Full Performance"),
    ]
    names = ("Timestamp start", "Timestamp end", "Status", "Message", "IEC category")
    return pl.DataFrame(rows, names, orient="row").with_columns(Turbine=pl.lit(turbine)).write_csv().encode()
