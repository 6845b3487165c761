"""Small logs whose stops can be read off by eye, and exports in pieces. No server is needed."""

import io
import random
from datetime import UTC, datetime
from itertools import pairwise

import pytest

from engine.downtime.spans import HOUR_US, Spans
from engine.downtime.status_log import Interpreter
from engine.downtime.stoppages import CATEGORIES, TurbineStops
from engine.downtime.stops import find_stops, tells_stops, unread_words
from service.formats.problems import Problem
from service.status_logs.log_columns import LogOptions
from service.status_logs.log_reading import read_log
from service.status_logs.log_uploads import export_of, require_stops
from service.status_logs.turbine_logs import TurbineLog
from tests.support import made_up_logs as logs

WORDS = Interpreter(())
ALARMS = "Start,End,Status,Message|"
LASTING = "Start,Duration,Status,Message|"
TURNS = "Time,Code,Message,Category,"
FLICKER = [(10, "On"), (10, "Off"), (10, "On"), (20, "Off")]


def merged(*contents, **options):
    """One turbine's log from exports. In a text, | ends a line and @ is May 2023."""
    log = TurbineLog.empty()
    for content in contents:
        if isinstance(content, str):
            content = (content.replace("@", "2023-05-").replace("|", "\n") + "\n").encode()
        file = read_log(io.BytesIO(content), LogOptions(turbine="T1", **options), 10**8)
        rows = file.turbines["T1"]
        log = log.merge(file.rows[rows], export_of(file, rows)).log
        require_stops(file, [tells_stops(log.for_engine(), WORDS)])
    return log


def stops_of(log):
    return TurbineStops.of(find_stops(log.for_engine(), WORDS), None)


def hours(log):
    return stops_of(log).stoppages.hours_by_category.sum(axis=1).tolist()


CASES = {
    "a warning by its text": (
        "Start,End,Category,Message|@14 10:00,@14 12:00,Forced outage,Trip|"
        "@15 10:00,@15 19:00,Forced outage,Warning: oil level",
        [2],
    ),
    "the time of being back": ("Time,Time OK,Status,Message|@14 10:00,@14 12:00,Stop,Trip", [2]),
    "grid operation": ("Time,State|@14 08:00,Grid operation|@14 10:00,Fault|@14 12:00,En production", [2]),
    "durations by the clock across its changes": (
        "# Time zone: Europe/Berlin|Start,End,Downtime (h),Message|2023-03-26 01:00,2023-03-26 05:00,4,Trip|"
        "2023-10-29 01:00,2023-10-29 05:00,4,Trip",
        [3, 5],
    ),
    "spelt durations": (
        LASTING + "@14 10:00,2h 30m,Stop,Trip|@15 10:00,PT2H,Stop,Trip|@16 10:00,90 min,Stop,Trip",
        [2.5, 2, 1.5],
    ),
    "minutes and seconds": ("Start,Duration (mm:ss),Status,Message|@14 10:00,30:00,Stop,Trip", [0.5]),
    "days beside clocks": (
        "Date,From,To,Duration,Status,Message|@14,10:00,12:00,26:00:00,Stop,Trip|@17,22:00,02:00,,Stop,Trip",
        [26, 4],
    ),
    "seconds since 1970": (ALARMS + "1684058400,1684065600,Stop,Trip", [2]),
    "an end in words": (ALARMS + "@14 10:00,ongoing,Stop,Trip|@15 10:00,ongoing,Warning,Oil", [24]),
    "the stop before the start": ("Stop time,Start time,Reason|@14 10:00,@14 12:00,Trip", [2]),
    "a reason is no duration": ("Start,End,Downtime reason|@14 10:00,@14 12:00,Trip", [2]),
    "a work order's downtime": ("Opened,Closed,Component,Work done,Downtime (h)|@14 10:00,@24 10:00,Hub,Seal,5", [5]),
    "a warning of a part": (
        "Start,End,Category,Message|@14 10:00,@14 12:00,Stop,Manual|@15 10:00,@15 15:00,Gearbox warning,Oil",
        [2],
    ),
    "no calm": (ALARMS + "@14 10:00,@14 12:00,Stop,No wind speed signal|@15 10:00,@15 15:00,Stop,Low wind", [2]),
    "states of production": (
        "Time,State|@14 10:00,Fault|@14 12:00,Curtailed|@14 15:00,Full load|@14 17:00,Start-up|@14 19:00,Running",
        [2],
    ),
    "states with ends": ("From,To,State|@14 10:00,@14 12:00,Grid loss|@14 12:00,@14 20:00,Running", [2]),
    "negations": (
        "Time,Message|@14 10:00,Turbine stopped|@14 10:30,Not in normal operation|@14 12:00,Start"
        "|@15 10:00,Emergency stop released|@15 20:00,Start",
        [2],
    ),
    "acknowledged": (
        TURNS + "State|@14 10:00,1,Pitch,Fault,Raised|@14 10:30,1,Pitch,Fault,Ack|@14 12:00,1,Pitch,Fault,Cleared",
        [2],
    ),
    "a going that was lost": (
        TURNS + "State|@01 10:00,1,Pitch,Fault,On|@03 10:00,2,Yaw,Fault,On|@03 11:00,2,Yaw,Fault,Off"
        "|@20 10:00,1,Pitch,Fault,On|@20 12:00,1,Pitch,Fault,Off",
        [1, 2],
    ),
    "stops that begin and end": ("Time,Downtime reason,Edge|@14 10:00,Pitch,Begin|@14 12:00,Pitch,End", [2]),
    "no restart": (ALARMS + "@14 10:00,@14 12:00,Alarm,Pitch|@18 10:00,,Info,System OK", [2]),
    "no logbook": ("Start,End,Status,Message,Work order|@14 10:00,@14 12:00,Warning,Oil,7", []),
    "no data": ("Time,State|@14 10:00,Running|@14 12:00,No data|@14 22:00,Running", []),
    "a flag": (TURNS + "Active|@14 10:00,1,Pitch,Fault,1|@14 12:00,1,Pitch,Fault,0", [2]),
    "a zone in one name": ("Start (UTC+2),End,Status|@14 10:00,@14 12:00,Stop", [2]),
    "times in two zones": (
        "Start (UTC+2),Start (UTC),End (UTC),End (UTC+2),Status|@14 12:00,@14 10:00,@14 12:00,@14 14:00,Stop",
        [2],
    ),
    "a calm in an open stop": (
        ALARMS + "@14 10:00,,Stop,Trip|@14 11:00,@14 12:00,Info,Low wind|@14 16:00,@14 16:00,Warning,Oil",
        [6],
    ),
    "days, hours and minutes": ("Start,Duration (dd:hh:mm),Status|@14 10:00,01:02:30,Stop", [26.5]),
    "hours": ("Start,Hours,Status|@14 10:00,3,Stop|@16 10:00,3,Warning", [3]),
    "a cost is no duration": ("Start,Downtime cost,Duration (h),Reason|@14 10:00,3000,3,Trip", [3]),
    "come and gone": ("Gekommen;Gegangen;Typ|@14 10:00;@14 12:00;Stop|@16 10:00;@16 12:00;Warnung", [2]),
    "Spanish": ("Fecha inicio;Fecha final;Tipo|@14 10:00;@14 12:00;Parada|@16 10:00;@16 12:00;Aviso", [2]),
    "the status that says more": (
        "Start,End,Status,Type|@14 10:00,@14 12:00,OK,Stop|@15 10:00,@15 19:00,OK,Warning",
        [2],
    ),
    "warnings with a stop's category": (
        "Start,End,Severity,Category|@14 10:00,@14 12:00,Alarm,Forced outage|@15 10:00,@15 19:00,Warnmeldung,Fault"
        "|@16 10:00,@16 19:00,Warning (level 2),Forced outage",
        [2],
    ),
    "categories of no downtime": (
        "Start,End,Category|@14 10:00,@14 12:00,Fault|@15 10:00,@15 19:00,Non-stopping fault"
        "|@16 10:00,@16 19:00,In service",
        [2],
    ),
    "in service": ("Time,State|@14 08:00,In service|@14 10:00,Out of service|@14 12:00,In service", [2]),
    "curtailed to a stop": ("Time,State|@14 08:00,Running|@14 10:00,Stopped by curtailment|@14 12:00,Running", [2]),
    "a flag for stops": (
        "Start,End,Severity,Stops turbine|@14 10:00,@14 12:00,Alarm,Yes|@15 10:00,@15 19:00,Alarm,No",
        [2],
    ),
    "German": ("Beginn;Ende;Typ;Meldung|14.05.2023 10:00;14.05.2023 12:00;Störung;Netzausfall", [2]),
    "French": ("Date début;Date fin;Statut;Libellé|14/05/2023 10:00;14/05/2023 12:00;Arrêt;Défaut pitch", [2]),
}


@pytest.mark.parametrize("case", CASES)
def test_a_small_log_is_read_without_options(case):
    log = merged(CASES[case][0])
    assert hours(log) == pytest.approx(CASES[case][1])
    assert not unread_words(log.for_engine(), WORDS)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Time,Wind,Power,Status|@14 08:00,5,100,OK|@14 08:10,5,0,Stop|@14 08:20,5,100,OK", "SCADA"),
        ("Start,End,Category,Message|@14 10:00,@14 12:00,Yaw,Yawing clockwise", "status_rules"),
        ("Start,End,System,Message|@14 10:00,@14 12:00,Gearbox,Oil heater on", "status_rules"),
        ('Start,Duration (s),Status|@14 10:00,"7,200",Stop', "decimal"),
    ],
)
def test_what_could_only_be_guessed_is_refused(text, said):
    with pytest.raises(Problem) as refusal:
        merged(text)
    assert said in refusal.value.document.detail


def test_unknown_states_and_faults_that_stop_nothing_are_named():
    states = merged("Time,State|@14 08:00,Running|@14 10:00,Mode B|@14 12:00,Running")
    assert unread_words(states.for_engine(), WORDS) == {"Mode B": 1}
    texts = "Start,End,Message|@14 10:00,@14 12:00,Pitch fault|@15 10:00,@15 12:00,Manual stop|@15 12:00,,Turbine OK"
    assert unread_words(merged(texts).for_engine(), WORDS) == {"Pitch fault": 1}


def test_a_logbooks_upkeep_is_no_failure():
    log = merged(
        "Date,Component,Remarks|@14,Gearbox,Pump replaced|@20,Hub,Inspection: no fault found|@26,Blades,Cleaning"
    )
    categories = [CATEGORIES[rank] for rank in stops_of(log).category]
    assert categories == ["forced_outage", "scheduled_maintenance", "scheduled_maintenance"]


def test_the_hour_that_the_clocks_repeat():
    day = "2023-10-29 "
    rows = [
        ("02:10", "02:20", "Trip"),
        ("02:10", "02:20", "Fuse"),
        ("02:50", "02:05", "Trip"),
        ("02:30", "03:00", "Trip"),
    ]
    text = ALARMS + "|".join(f"{day}{start},{day}{end},Stop,{message}" for start, end, message in rows)
    stops, midnight = stops_of(merged(text, timezone="Europe/Berlin")), datetime(2023, 10, 29, tzinfo=UTC).timestamp()
    assert ((stops.start / 1e6 - midnight) / 60).tolist() == [10, 10, 50, 90]
    assert ((stops.end / 1e6 - midnight) / 60).tolist() == [20, 20, 65, 120]


def test_a_later_export_closes_an_alarm_whose_status_it_changes():
    header = "Start,End,Status,Category,Message|"
    pieces = [header + "@14 10:00,,Active,Fault,Trip", header + "@14 10:00,@14 12:00,Closed,Fault,Trip"]
    for log in (merged(*pieces), merged(*pieces[::-1])):
        assert (log.rows.height, hours(log)) == (1, [2])


def test_a_gap_between_exports_a_stray_row_and_an_erased_day_cover_nothing():
    def export(*days):
        return ALARMS + "|".join(f"{day} 10:00,{day} 12:00,Stop,Trip" for day in days)

    def covered(log):
        return stops_of(log).covered.total_us / HOUR_US

    early, late = export("@01", "@02", "@03", "@04"), export("@21", "@22", "@23", "@24")
    assert covered(merged(late, early)) == 2 * 74
    assert covered(merged(export("2000-01-01", "@02", "@03", "@04"))) < 4 * 24
    daily = merged(*(export(f"@0{day}") for day in range(1, 6)))
    third = int(datetime(2023, 5, 3, tzinfo=UTC).timestamp() * 1e6)
    assert (covered(daily), covered(daily.without(Spans.between(third, third + 24 * HOUR_US)))) == (98, 2 * 26)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", logs.FORMS)
def test_any_pieces_in_any_order_equal_one_push(form, seed):
    truth, rng = logs.truth(seed, 12), random.Random(f"{form}{seed}")
    rows = logs.rows_of(form, truth)
    cuts = [0, *sorted(rng.sample(range(1, 12 * logs.DAY), 4)), 12 * logs.DAY]
    pieces = []
    for low, high in pairwise(cuts):
        low -= rng.choice([0, logs.DAY])
        if own := [row for row in rows if row.start < high and (row.end or row.start) >= low]:
            pieces.append(logs.written(form, {"T1": own}, until=high, backwards=len(own) > 4 and rng.random() < 0.5))
    rng.shuffle(pieces)
    whole, pieced = (stops_of(merged(*own)) for own in ([logs.written(form, {"T1": rows})], pieces))
    first = round(logs.START.timestamp() * 1e6)
    for stops in (whole, pieced):
        found = stops.stoppages
        edges = ((edge - first) // 60_000_000 for edge in (found.start, found.end))
        minutes = (60 * found.hours_by_category.sum(axis=1)).round()
        assert (list(zip(*edges, minutes, strict=True)), stops.failures(1, 1).start.size) == logs.counted(truth)
    assert pieced.covered.total_us == whole.covered.total_us


def test_an_end_past_midnight_follows_the_clocks():
    rows = ["03-25,22:00,06:00", "03-26,22:00,02:30", "10-28,22:00,06:00"]
    text = "Date,From,To,Status|" + "|".join(f"2023-{row},Stop" for row in rows)
    assert hours(merged(text, timezone="Europe/Berlin")) == [7, 4.5, 9]
    assert hours(merged("Date,From,To,Status|2023-10-29,02:50,02:05,Stop", timezone="Europe/Berlin")) == [0.25]


@pytest.mark.parametrize(
    ("text", "stood"),
    [
        ("Time,State|@14 10:00,Fault|@14 10:00,Running|@14 10:00,Fault|@14 20:00,Running", 10),
        ("Time,State|@14 10:00,Running|@14 10:00,Fault|@14 10:00,Running|@14 20:00,Running", 0),
        (TURNS + "State|" + "|".join(f"@14 {row}:00,1,Pitch,Fault,{turn}" for row, turn in FLICKER), 10),
    ],
)
def test_a_row_that_returns_within_its_minute_is_no_repeat(text, stood):
    once, twice = merged(text), merged(text, text)
    assert (sum(hours(once)), sum(hours(twice)), twice.rows.height) == (stood, stood, 4)


def test_a_code_is_the_same_without_its_leading_zeros():
    assert hours(
        merged(
            TURNS + "State|@14 10:00,007,A,Fault,On", TURNS + "State|@14 12:00,7,A,Fault,Off|@15 12:00,8,B,Warning,On"
        )
    ) == [2]
    header = "Start,End,Status,Code|"
    assert merged(header + "@14 10:00,,Stop,070", header + "@14 10:00,@14 12:00,Stop,70.0").rows.height == 1


def test_a_hole_between_exports_is_no_repair_time():
    log = merged(
        "Time,State|@01 08:00,Running|@01 22:00,Fault|@01 23:00,Fault", "Time,State|@28 01:00,Fault|@28 03:00,Running"
    )
    assert stops_of(log.without(Spans.between(*(1_683_000_000_000_000 + HOUR_US * own for own in (0, 600))))).failures(
        1, 1
    ).repair_hours.tolist() == pytest.approx([3], abs=1e-3)


def test_an_unknown_status_that_stops_only_by_its_category_is_named():
    log = merged("Start,End,Severity,Category|@14 10:00,@14 12:00,Stop,Fault|@15 10:00,@15 19:00,W,Fault")
    assert unread_words(log.for_engine(), WORDS) == {"W": 1}


def test_an_export_with_another_column_closes_a_stop():
    later = "Start,End,Status,Code,Message|@14 10:00,@14 12:00,Stop,7,Trip|@15 08:00,@15 08:00,Warning,8,Oil"
    assert hours(merged(ALARMS + "@14 10:00,,Stop,Trip", later)) == [2]
