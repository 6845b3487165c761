"""A made-up status log that fits a made-up farm's SCADA, for the demo and the benchmarks."""

import numpy as np

from engine.base.arrays import Ints
from engine.base.sharding import stream
from engine.downtime.production import STEP_US
from engine.downtime.spans import DAY_US, HOUR_US, Spans, first_of_runs
from engine.turbines.synthetic_farm import SyntheticFarm

# Status, code, message and category, with the alarm's weight among the short stoppages and among the long ones.
_ALARMS = (
    ("Stop", "101", "Battery test", "Technical Standby", 45, 0),
    ("Stop", "102", "Cable unwinding", "Technical Standby", 30, 0),
    ("Stop", "201", "Service on site", "Scheduled Maintenance", 6, 50),
    ("Stop", "301", "Grid loss", "Out of Electrical Specification", 4, 12),
    ("Stop", "401", "Blade icing", "Out of Environmental Specification", 0, 8),
    ("Stop", "402", "Stop for the grid operator", "Requested Shutdown", 3, 15),
    ("Stop", "501", "Converter trip", "Forced outage", 5, 5),
    ("Stop", "502", "Pitch angle deviation", "Forced outage", 4, 4),
    ("Stop", "503", "Gear oil pressure low", "Forced outage", 1, 2),
    ("Stop", "504", "Yaw motor overload", "Forced outage", 1, 2),
    ("Stop", "505", "Generator brushes worn", "Forced outage", 1, 2),
    ("Informational", "0", "System OK", "Full Performance", 0, 0),
)
_WORDS = ("Status", "Code", "Message", "IEC category")


def synthetic_log(farm: SyntheticFarm, number: int, messages_a_day: int = 1) -> tuple[Ints, Ints, dict[str, list[str]]]:
    """One turbine's log, which describes no real turbine: the rows' starts and ends, and four columns of words."""
    times_us, stopped = farm.stopped(number)
    stops, generator = Spans.where(stopped, int(times_us[0]), STEP_US), stream(number, stopped.size)
    stoppage = first_of_runs(stops.start, stops.end, HOUR_US).cumsum() - 1
    weights = np.array([alarm[4:] for alarm in _ALARMS], dtype=np.float64).T
    long = np.bincount(stoppage, stops.end - stops.start) >= HOUR_US
    short_alarm, long_alarm = (generator.choice(len(_ALARMS), long.size, p=own / own.sum()) for own in weights)
    idle_us = np.append(np.arange(times_us[0], times_us[-1], DAY_US // messages_a_day), times_us[-1])
    idle_us = idle_us[~stops.holds(idle_us)]
    start, end = np.append(stops.start, idle_us), np.append(stops.end, idle_us)
    alarm = np.append(np.where(long, long_alarm, short_alarm)[stoppage], np.full(idle_us.size, len(_ALARMS) - 1))
    order = np.argsort(start, kind="stable")
    words = np.array([own[:4] for own in _ALARMS])[alarm[order]].T.tolist()
    return start[order], end[order], dict(zip(_WORDS, words, strict=True))
