"""Made-up status logs, written from a known truth in the ways that real systems export them.

Nothing here imports the engine. Times are minutes since `START`, and the expected figures are counted minute by minute.
"""

import csv
import io
import random
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

START = datetime(2023, 10, 14, tzinfo=UTC)  # Europe's clocks go back on the 29th
DAY = 1440
KINDS = {  # its IEC name, a maker's short name, a code and a text
    "forced_outage": ("Forced outage", "fault_pt", 62, "Pitch fault axis 2"),
    "scheduled_maintenance": ("Scheduled Maintenance", "maintenance", 8, "Maintenance"),
    "out_of_electrical_specification": ("Out of Electrical Specification", "grid", 60, "Mains failure"),
}


class Stop(NamedTuple):
    start: int
    end: int
    category: str


class Row(NamedTuple):
    start: int
    end: int | None
    words: tuple


def truth(seed, days=30):
    """Stops of 3 minutes to 2 days, of which some follow each other within the hour."""
    rng, stops, now = random.Random(seed), [], 0
    while True:
        start = now + rng.choice([rng.randint(15, 90), rng.randint(200, 2000), rng.randint(200, 4000)])
        now = start + rng.choice([rng.randint(3, 50), rng.randint(50, 400), rng.randint(50, 2 * DAY)])
        if now >= days * DAY - 60:
            return stops
        stops.append(Stop(start, now, rng.choice([*KINDS, "forced_outage"])))


def _runs(minutes):
    """The first minute, the end and the length of each run of minutes without a pause of an hour."""
    runs = []
    for minute in sorted(minutes):
        if not runs or minute - runs[-1][1] >= 60:
            runs.append([minute, minute, 0])
        runs[-1][1:] = minute + 1, runs[-1][2] + 1
    return [tuple(run) for run in runs]


def counted(stops):
    """The stoppages, and the number of failures."""
    down = {minute: stop.category for stop in stops for minute in range(stop.start, stop.end)}
    faults = [minute for minute, category in down.items() if category == "forced_outage"]
    return _runs(down), sum(length >= 60 for *_, length in _runs(faults))


def _greenbyte(stop):
    iec, _, code, text = KINDS[stop.category]
    yield Row(stop.start, stop.end, ("Stop", code, text, iec))
    yield Row(stop.start, stop.end + 9, ("Warning", 5720, "Brake accumulator defect", "Forced outage"))
    yield Row(stop.end, None, ("Informational", 0, "System OK", "Full Performance"))
    yield Row(
        stop.end + 2, stop.end + 8, ("Informational", 10, "Wind < start wind", "Out of Environmental Specification")
    )


def _showers(stop):
    _, short, code, _ = KINDS[stop.category]
    yield Row(stop.start, stop.start + 1, (code, short, "first alarm"))
    yield Row(stop.start + 1, (stop.start + stop.end) // 2 + 1, (code + 100, short, "further alarm"))
    yield Row(stop.start + 1, stop.end + 5, (93, "ok", "fan on"))
    yield Row(stop.end, stop.end + 1, (207, "ok", "returning to normal operation"))


def _states(stop):
    *_, code, text = KINDS[stop.category]
    yield Row(stop.start, None, (code, 0, f"{code} : 0", text))
    yield Row(stop.end, None, (0, 1, "0 : 1", "Turbine starting"))
    yield Row(stop.end, None, (0, 0, "0 : 0", "Turbine in operation"))
    yield Row(stop.end + 4, None, (2, 1, "2 : 1", "Lack of wind : Wind speed too low"))
    yield Row(stop.end + 8, None, (0, 0, "0 : 0", "Turbine in operation"))


def _text(stop):
    yield Row(stop.start, None, (f"Turbine stopped: {KINDS[stop.category][3]}",))
    yield Row(stop.start + 1, None, ("Gen. ext. vent. 2, temp: 65°C",))
    yield Row(stop.end, None, ("Run",))
    yield Row(stop.end + 1, None, ("External power ref.:2000kW",))


def _transitions(stop):
    iec, _, code, text = KINDS[stop.category]
    yield Row(stop.start, None, (code, text, iec, "came"))
    yield Row(stop.end, None, (code, text, iec, "gone"))


def _stops(stop):
    yield Row(stop.start, stop.end, (KINDS[stop.category][3],))


FORMS = {  # the columns of the start, of the end if there is one, and of the words
    "greenbyte": (_greenbyte, "Timestamp start", "Timestamp end", "Status,Code,Message,IEC category"),
    "showers": (_showers, "time_on", "time_off", "code,stop_cat,description"),
    "states": (_states, "Time", None, "Main Status,Sub Status,Full Status,Status Text"),
    "text": (_text, "TimeDetected", None, "Remark"),
    "transitions": (_transitions, "Time", None, "Code,Message,Category,Transition"),
    "stops": (_stops, "Downtime start", "Downtime end", "Reason"),
}


def rows_of(form, stops):
    return sorted((row for stop in stops for row in FORMS[form][0](stop)), key=lambda row: row.start)


def moment(minute):
    return START + timedelta(minutes=minute)


def written(form, turbines, *, until=None, layout="%Y-%m-%d %H:%M:%S", zone="UTC", separator=",", backwards=False):
    """The rows of each turbine as CSV. An export that is made at `until` lacks the ends that have not come by then."""
    _, start, end, words = FORMS[form]

    def clock(minute):
        known = minute is not None and (until is None or minute < until)
        return moment(minute).astimezone(ZoneInfo(zone)).strftime(layout) if known else ""

    rows = sorted(((name, row) for name, own in turbines.items() for row in own), key=lambda pair: pair[1].start)
    lines = [[name, clock(row.start), *[clock(row.end)] * bool(end), *row.words] for name, row in rows]
    file = io.StringIO()
    header = ["Turbine", start, *[end] * bool(end), *words.split(",")]
    csv.writer(file, delimiter=separator).writerows([header, *(lines[::-1] if backwards else lines)])
    return file.getvalue().encode()


_ODD = ["", "-", "0", "-1", "1e400", "9999-12-31 23:59:59", "1970-01-01", "2023-02-30 10:00", "25:61", "\0", '"', "Ø"]
_ODD += ["2023-10-15T10:00:00.1234567+02:00", "45060.5", "x" * 600, "Duration", "End", "gone", "Stop", "Turbine"]


def mutated(content, rng):
    """A CSV file with a few of its cells, rows or columns damaged."""
    table = [line.split(",") for line in content.decode().splitlines()]
    for _ in range(rng.randint(1, 3)):
        row, column, odd = rng.choice(table), rng.randrange(8), rng.choice(_ODD)
        match rng.randrange(6):
            case 0:
                table = [own[:column] + own[column + 1 :] for own in table]
            case 1:
                table = table[: rng.randint(1, 4)]
            case 2:
                table[1:] = [[*own[:column], odd, *own[column + 1 :]] for own in table[1:]]
            case 3:
                rng.shuffle(row)
            case _:
                row[column : column + 1] = [odd]
    return "\n".join([*map(",".join, table), ""]).encode()
