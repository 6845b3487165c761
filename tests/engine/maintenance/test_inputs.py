"""Inputs that have no effect or make no sense, and jobs that an earlier release began."""

import numpy as np
import pytest
from pydantic import ValidationError

from engine.maintenance import OmRequest, SweepRequest
from engine.maintenance.simulation import OM_SIMULATION, Rows
from engine.maintenance.sweeps import OM_SWEEP
from engine.maintenance.unused_inputs import unused_input_notices
from service.analyses.catalogue import CATALOGUE
from tests.support.client import example
from tests.support.farms import farm, series, swept

WEATHER = series(days=2)
NO_VESSEL = {"vessel": None, "technicians": None}
GRID = {"name": "grid", "rate_per_year": 1, "hours": 1}


def small(*parts, **changes):
    return farm(*parts, **{"weather": WEATHER, "years": 0.1, "replications": 2} | changes)


def said(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("body", "path"),
    [
        (small(turbine={"hub_height_m": 90}), "turbine/hub_height_m"),
        (small(turbine={"min_capacity": 0.5}), "turbine/min_capacity"),
        (small(None, {"mobilisation_days": 2}, {"rotors": 9, "min_capacity": 0.5}), "turbine/min_capacity"),
        (small(weather={"site": "north_sea", "resample_years": False}), "weather/resample_years"),
        (small({"age_years": 5}), "tasks/0/age_years"),
        (small({"stops_turbine": False}), "tasks/0/stops_turbine"),
        (small(NO_VESSEL, shift={}), "vessels/boat"),
        (small(NO_VESSEL, vessels={}), "shift"),
        (small({"vessel": None}, vessels={}, shift={}), "tasks/0/technicians"),
        (small({"technicians": 0}, technicians=3), "technicians"),
    ],
    ids=said,
)
def test_an_input_without_effect_is_named(body, path):
    (notice,) = unused_input_notices([OmRequest.model_validate(body)])
    assert (notice.code, notice.message.split("'")[1]) == ("unused_input", path)


def test_every_input_of_the_examples_has_an_effect():
    farms = [[OmRequest.model_validate(example(name))] for name in CATALOGUE["om/simulation"].examples]
    farms += [SweepRequest.model_validate(example(name)).farms() for name in CATALOGUE["om/sweep"].examples]
    assert [notice for own in farms for notice in unused_input_notices(own)] == []


def test_a_sweep_of_an_input_without_effect_says_so():
    result = swept(small({"scheduled": True}), {"input": "failure_rate_factor", "values": [1, 2]})
    assert "'failure_rate_factor' has no effect: no task is a repair." in [notice.message for notice in result.warnings]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (small({"observed_hours": [1]}), "either 'hours' or 'observed_hours'"),
        (small({"hours": None}), "Give 'hours' or 'observed_hours'"),
        (small({"hours": None, "observed_hours": [1, np.nan]}), "Each duration must be a number"),
        (small({"technicians": None}), "number of technicians"),
        (small({"age_years": [1, 2]}), "one for each of the 1 turbines"),
        (small({"age_years": [-1]}), "Each age must be"),
        (small({"scheduled": True, "rate_cov": 1}), "for failures only"),
        (small({"preventive": {"hours": 1}}), "'at_age_years', 'warning_days' or both"),
        (small({"preventive": {"warning_days": 1, "vessel": "bot"}}), "Did you mean 'boat'"),
        (small({"preventive": {"warning_days": 1, "technicians": 9}}, technicians=3), "the pool has 3"),
        (small(outages=[GRID | {"turbines": [1]}]), "numbered 0 to 0"),
        (small(outages=[GRID, GRID]), "Each outage needs a name of its own"),
        (small(tasks=[]), "at least one task or outage"),
        (small(None, {"max_wave_height_m": 2}, weather={"mean_wind_speed_m_s": 7}), "has no waves"),
        (small(None, {"mobilisation_cost": 1, "paid": "by_trip"}), "as long as it stays"),
    ],
    ids=said,
)
def test_an_input_that_makes_no_sense_is_refused(body, message):
    with pytest.raises(ValidationError, match=message):
        OmRequest.model_validate(body)


@pytest.mark.parametrize(
    ("job", "body"),
    [
        (OM_SIMULATION, OmRequest(**small())),
        (OM_SWEEP, SweepRequest(**small(), vary=[{"input": "rotors", "values": [1, 2]}])),
    ],
)
def test_a_job_with_shards_of_an_earlier_release_starts_again(job, body):
    first = job.plan(body)
    stored = Rows.model_validate_json('{"rows": [[0.9, 0.9]]}')
    assert job.merge(body, first.state, [stored, job.run_shard(body, first.state, 0)]) == first
