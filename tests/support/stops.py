"""Made-up stops of turbines, in hours from the start of 2023."""

import numpy as np

from engine.downtime.production import FarmProduction, Grid, Scada
from engine.downtime.spans import HOUR_US, Spans
from engine.downtime.stoppages import TurbineStops
from engine.downtime.stops import Cause, LoggedStops
from engine.turbines.turbine_type import TurbineType
from tests.support.scada import START_US, STEP_US, TYPE

DESIGN = TurbineType(**TYPE)


def at(hours):
    return START_US + round(hours * HOUR_US)


def period(first, last):
    return Spans.between(at(first), at(last))


def stops(rows, hours, *, covered=None, open=(), corrections=()):
    """Each row is a start, an end, a category, and perhaps a subassembly. The turbine is new at hour 0."""
    rows, covered = sorted(rows, key=lambda row: row[0]), covered or [(0, hours)]
    logged = LoggedStops(
        start_us=[at(row[0]) for row in rows],
        end_us=[at(row[1]) for row in rows],
        cause=list(range(len(rows))),
        causes=[Cause("", row[2], row[2], (*row, None)[3]) for row in rows],
        open=list(open),
        covered=([at(low) for low, _ in covered], [at(high) for _, high in covered]),
        repairs=[],
        logbook=([], []),
    )
    return TurbineStops.of(logged, START_US, corrections)


def scada(wind, power):
    return Scada(START_US + STEP_US * np.arange(len(wind)), np.array(wind, dtype=float), np.array(power, dtype=float))


def production(logs, hours, measured=None):
    turbines = ((name, DESIGN, own, (measured or {}).get(name)) for name, own in logs.items())
    return FarmProduction(Grid.over(at(0), at(hours)), turbines)
