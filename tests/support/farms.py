"""Farms simple enough for a closed form."""

import numpy as np

from engine.maintenance import OmRequest, SweepRequest, simulate, sweep

YEAR_H = 8766
FLAT = {"wind_speed_m_s": [0, 30], "power_kw": [1, 1]}


def series(wind=10.0, wave=1.0, days=3653, **more):
    """Hourly, from numbers or from patterns that repeat. Onshore the waves are None."""
    wind, wave = (None if own is None else np.resize(np.array(own, dtype=float), 24 * days) for own in (wind, wave))
    return {"start": "2001-01-01T00:00:00Z", "step_s": 3600, "wind_speed_m_s": wind, "wave_height_m": wave, **more}


def farm(task=None, vessel=None, turbine=None, **changes):
    """One 1 MW rotor, failing 20 times a year and mended in 48 h, with no waiting of any kind."""
    return {
        "years": 10,
        "replications": 100,
        "weather": series(),
        "turbine": {"rotor_power_kw": 1000, "power_curve": FLAT, **(turbine or {})},
        "tasks": [
            {"name": "repair", "rate_per_year": 20, "hours": 48, "technicians": 2, "vessel": "boat", **(task or {})}
        ],
        "vessels": {"boat": vessel or {}},
        "shift": {"start_hour": 0, "hours": 24},
        **changes,
    }


def run(*parts, **changes):
    return simulate(OmRequest.model_validate(farm(*parts, **changes)))


def swept(body, *vary):
    return sweep(SweepRequest.model_validate(body | {"vary": list(vary)}))


def onshore(task=None, **changes):
    """The same farm without a vessel, so that a repair is only its downtime."""
    body = {"weather": series(wave=None), "vessels": {}, "shift": {}, "replications": 30} | changes
    return run({"vessel": None, "technicians": None, **(task or {})}, **body)


def logged(task=None, **changes):
    """One life of the farm without a vessel, with its events."""
    return onshore(task, replications=1, log_replication=0, **changes)


def hours_of(result, event):
    return result.events.hour[np.array(result.events.event) == event]


def hours_between(result, first, then):
    ends = hours_of(result, then)
    return ends - hours_of(result, first)[: ends.size]


def agrees(statistic, expected, slack=0.002):
    """Within four standard errors, and a little for starting new and ending mid-repair."""
    return abs(statistic.mean - expected) <= 4 * statistic.std_error + slack * abs(expected)


def hours_per_repair(result, cause, rotors=1):
    return getattr(result.downtime_hours_per_year, cause).mean * rotors / result.tasks["repair"].completed_per_year.mean
