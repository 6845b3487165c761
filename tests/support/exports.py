"""One made-up series, and the pieces from which its exports are written."""

from datetime import UTC, datetime, timedelta

START = datetime(2024, 5, 17, 22, 30)


def series(count=14, start=START, minutes=10):
    return [start + timedelta(minutes=minutes * row) for row in range(count)]


TIMES = series()
TEN = timedelta(minutes=10)


def temperatures(count):
    return [50.25 + (7 * row) % 11 for row in range(count)]


def serial(time):
    return (time - datetime(1899, 12, 30)) / timedelta(days=1)


def epoch(time):
    return int(time.replace(tzinfo=UTC).timestamp())


def written(time, layout):
    """A time in a `strftime` layout, or as a function writes it."""
    return str(layout(time)) if callable(layout) else time.strftime(layout)


def export(header="time", layout="%Y-%m-%d %H:%M", times=TIMES, separator=";"):
    """A table of the times and the column `temp`. Semicolons in `header` and `layout` part further columns."""
    rows = (f"{written(time, layout)};{value}\n" for time, value in zip(times, temperatures(len(times)), strict=True))
    return (f"{header};temp\n" + "".join(rows)).replace(";", separator)


def uneven(time):
    """Some minutes that follow no pattern."""
    return timedelta(seconds=(epoch(time) // 600) ** 3 % 587)


def once_a_day(layout, rest):
    return lambda t: (f"{t:{layout}}" if t.time() == START.time() or not (t.hour or t.minute) else "") + f"{t:{rest}}"


SPELLINGS = [
    "%d %m %Y %H:%M",
    "%Y %m %d %H %M %S",
    "%Y_%m_%d_%H_%M",
    "%d_%m_%Y %H:%M:%S",
    "%Y-%m-%d_%H-%M",
    "%Y%m%d %H:%M",
    "%Y%m%d-%H%M%S",
    "%Y%m%d:%H%M",
    "%d%m%Y %H%M",
    "%d%m%Y%H%M%S",
    "%y%m%d%H%M",
    "%y%m%d%H%M%S",
    "%Y%m%d%H%M%S.0",
    "%Y%m%d%H%M%S000",
    "%Y:%m:%d %H:%M:%S",
    "%Y-%jT%H:%M",
    "%Y. %m. %d. %H:%M",
    "%H:%M %d/%m/%Y",
    "%H:%M:%S %Y-%m-%d",
    "%H.%M %d.%m.%Y",
    "%I:%M %p, %b %d, %Y",
    "Fr, %d.%m.%Y %H:%M",
    "%A, %B %d, %Y at %I:%M %p",
    "%Y-%m-%d %a %H:%M",
    "%Y-%m-%d %H:%M (%a)",
    "%a %b %d %H:%M:%S UTC %Y",
    "%d de mayo de %Y %H:%M",
    "%dth %B %Y %H:%M",
    "'%Y-%m-%d %H:%M'",
    "[%Y-%m-%d %H:%M:%S]",
    "[%d/%b/%Y:%H:%M:%S +0000]",
    "(%d.%m.%Y %H:%M)",
    '="%Y-%m-%d %H:%M"',
    "#%m/%d/%Y %H:%M#",
    "%d/%m/%Y %Hh%M",
    "%d/%m/%Y %H h %M",
    "%d/%m/%Y à %Hh%Mm%Ss",
    "%d.%m.%Y %H:%M Uhr",
    "%d.%m.%Y, %H.%M Uhr",
    "%d-%m-%Y kl. %H.%M",
    "%d/%m/%Y - %H:%M hrs",
    "%Y-%m-%d %H%M%S",
    "%Y-%m-%d %H:%M:%S:000",
    "%Y-%m-%d %H:%M:%S.0000000 +00:00",
    "%Y-%m-%d %H:%M:%S +0000 UTC",
    "%d-%b-%y %I.%M.%S.000000 %p",
    "%Y年%m月%d日 %H時%M分",
    "%H%M %d/%m/%Y",
    "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)",
    lambda t: f"{t:%d/%m/%Y %I:%M:%S} {'ap'[t.hour > 11]}.\u00a0m.",
    lambda t: f"{t:%Y/%m/%d} {['上午', '下午'][t.hour > 11]} {t:%I:%M:%S}",
    lambda t: f"{t:%Y-%m-%d %H:%M} - {t + TEN:%Y-%m-%d %H:%M}",
    lambda t: f"{t:%d.%m.%Y %H:%M}–{t + TEN:%H:%M}",
]
SPLIT = [
    ("Dato;Tid", "%d-%m-%Y;%H.%M.%S"),
    ("Dato;Kl.", "%d-%m-%Y;%H.%M"),
    ("Pvm;Aika", "%d.%m.%Y;%H.%M.%S"),
    ("Datum;Uhrzeit", "%d.%m.%Y;%H:%M Uhr"),
    ("Date;Heure", "%d/%m/%Y;%Hh%M"),
    ("Date;Time", "%Y-%m-%d;%H%M%S"),
    ("Date;Time", "%Y-%m-%d;%H-%M-%S"),
    ("Date;Time", lambda t: f"{t:%Y%m%d};{int(f'{t:%H%M%S}')}"),
    ("Date;Time", lambda t: f"{t:%Y-%m-%d};{t.hour + t.minute / 60:.2f}"),
    ("Date;Time", lambda t: f"{t:%Y-%m-%d};{serial(t) % 1:.6f}"),
    ("Date;Time [s]", lambda t: f"{t:%Y-%m-%d};{epoch(t) % 86400}"),
    ("Date;Time", "%m/%d/%Y;%I:%M %p"),
    ("Time;Weekday;Date", "%H:%M;%A;%Y-%m-%d"),
    ("DDMMYY;HHMM", "%d%m%y;%H%M"),
    ("Data;Godzina;Minuta", "%Y-%m-%d;%H;%M"),
    ("Año;Mes;Día;Hora", "%Y;%m;%d;%H:%M"),
    ("Day;Month;Year;Hour;Minute", "%d;%b;%Y;%H;%M"),
    ("year;month;day;hour;minute;second", "%Y.0;%m.0;%d.0;%H.0;%M.0;0.0"),
    ("Year_RTM;Day_RTM;Hour_Minute_RTM", "%Y;%j;%H%M"),
    ("YEAR;MO;DY;HR;MN", lambda t: ";".join(f"{part:.6e}" for part in t.timetuple()[:5])),
    ("Date;Time", "%Y-%m-%d;0 days %H:%M:%S"),
    ("Year;DOY;Time", "%Y;%j;%H:%M"),
    ("Year;DOY", lambda t: f"{t:%Y};{int(f'{t:%j}') + serial(t) % 1:.5f}"),
    ("Day;Time", lambda t: f"{int(serial(t))};{t:%H:%M}"),
    ("Date;Time", once_a_day("%d.%m.%Y", ";%H:%M")),
    ("Time", once_a_day("%Y-%m-%d ", "%H:%M")),
    ("id;MESS_DATUM", "7;%Y%m%d%H%M"),
    ("id;Stempel", "7;%Y%m%d%H%M%S"),
    ("id;recorded time", lambda t: f"7;{epoch(t) * 1000}"),
    ("id;Date", lambda t: f"7;{serial(t):.7f}"),
    ("Timestamp;Date;Time;Year", "%Y-%m-%dT%H:%M;%d.%m.%Y;%H:%M;%Y"),
    ("Timestamp;epoch", lambda t: f"{t};{epoch(t)}"),
    ("Date;Time;Duration", lambda t: f"{t:%Y-%m-%d;%H:%M};{uneven(t)}"),
    ("Time (yy/mm/dd hh:mm)", "%y/%m/%d %H:%M"),
]
