"""The pages of a made-up farm of 200 turbines with five years of SCADA and of status log.

Five turbines are pushed. The others are copies of these inside the store, since pushing them all would take a quarter
of an hour. Of a copy's history only wind speed and power are kept, as the timed pages read no other column.
"""

import http.client
import statistics
import time
from contextlib import closing

import polars as pl
from sqlalchemy import Connection, insert, literal, select

from benchmarks.harness import Server, report, serving
from engine.downtime.synthetic_log import synthetic_log
from engine.monitoring.synthetic_scada import STEPS
from engine.turbines.synthetic_farm import SyntheticFarm
from service.storage.database import EVERY_TURBINE, connect
from service.storage.schema import components, metadata, standings, turbines

_TURBINES, _PUSHED, _YEARS = 200, 5, 5
_START_US = 1_577_836_800_000_000  # 2020
_READ = ("Wind speed (m/s)", "Power (kW)")
_PAGES = (
    ("Farm page: verdicts, heat map, spares", "/farms/large", 1.0),
    ("  its availability, which follows", "/farms/large/availability", None),
    ("Turbine page: verdict, wear, temperatures", "/turbines/WT002", 1.0),
    ("  its stoppages and power curve, which follow", "/turbines/WT002/operation", None),
    ("List of stoppages", "/farms/large/stoppages", None),
)


def _push(server: Server) -> None:
    server.call("PUT", "/v1/turbine-types/t", {"rated_power_kw": 2300, "iec_class": "IIA"})
    server.call("PUT", "/v1/farms/large", {"turbine_type": "t", "in_service_since": "2010-01-01", "site": "onshore"})
    farm = SyntheticFarm(1, _START_US, _YEARS * STEPS, 2300)
    for number in range(_PUSHED):
        times_us, columns = farm.turbine(number, hot_gearbox=number == 2, frozen_sensor=number == 4)
        start_us, end_us, words = synthetic_log(farm, number)
        for route, table in (
            ("history", {"Time": times_us.astype("M8[us]"), **columns}),
            ("status-log", {"Start": start_us.astype("M8[us]"), "End": end_us.astype("M8[us]"), **words}),
        ):
            text = pl.DataFrame(table).write_csv(datetime_format="%F %T")
            server.call("POST", f"/v1/farms/large/{route}?turbine=WT{number:03}", text.encode())


def _copy(connection: Connection) -> None:
    pushed = connection.execute(select(turbines).order_by(turbines.c.name)).mappings().all()
    for number in range(_PUSHED, _TURBINES):
        row = dict(pushed[number % _PUSHED]) | {"name": f"WT{number:03}"}
        original = row.pop("id")
        copy = connection.execute(insert(turbines).returning(turbines.c.id), row).scalar_one()
        for table in (own for own in metadata.sorted_tables if "turbine_id" in own.c):
            kept = [column for column in table.c if column.name not in ("id", "turbine_id")]
            rows = select(literal(copy), *kept).where(table.c.turbine_id == original)
            rows = rows.where(table.c.channel.in_(_READ)) if "channel" in table.c else rows
            connection.execute(insert(table).from_select([table.c.turbine_id, *kept], rows))
        twin, figures = components.alias(), [column for column in standings.c if column.name != "component_id"]
        paired = standings.join(components).join(twin, (twin.c.name == components.c.name) & (twin.c.turbine_id == copy))
        rows = select(twin.c.id, *figures).select_from(paired).where(components.c.turbine_id == original)
        connection.execute(insert(standings).from_select([standings.c.component_id, *figures], rows))


def fill(server: Server) -> None:
    _push(server)
    with closing(connect(f"sqlite:///{server.folder}/windrel.db")) as store, store.write(*EVERY_TURBINE) as connection:
        _copy(connection)


def _seconds(server: Server, path: str) -> tuple[float, float]:
    """Seconds by the clock, and of the server's processor."""
    with closing(http.client.HTTPConnection("127.0.0.1", server.port)) as connection:
        start, used = time.perf_counter(), sum(server.process.cpu_times()[:2])
        connection.request("GET", path)
        reply = connection.getresponse()
        if reply.status != 200 or b"</html>" not in reply.read():
            raise RuntimeError(f"{path} answered {reply.status}.")
        return time.perf_counter() - start, sum(server.process.cpu_times()[:2]) - used


def main() -> None:
    with serving() as server:
        fill(server)
        for name, path, most in _PAGES:
            first, *later = (_seconds(server, path) for _ in range(6))
            wall, used = map(statistics.median, zip(*later, strict=True))
            note = f"{used:.2f} s of processor; the first time {first[0]:.2f} s, {first[1]:.2f} s of processor"
            report(name, wall, "s", most=most, note=note)


if __name__ == "__main__":
    main()
