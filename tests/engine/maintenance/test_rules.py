import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from engine.base import AnalysisError
from engine.maintenance import OmRequest, simulate
from engine.maintenance.kernel.state import CAUSES
from engine.maintenance.tasks import Task
from tests.support.client import example, notices
from tests.support.farms import YEAR_H, farm, run, series, swept

WAVES = 1.5 + np.sin(np.arange(24 * 366) / 17) + 0.4 * np.sin(np.arange(24 * 366) / 3.1)
_vessel = st.fixed_dictionaries(
    {
        "count": st.sampled_from([None, 1, 2]),
        "max_wave_height_m": st.sampled_from([None, 1.7, 2.2]),
        "transit_hours": st.sampled_from([0, 1.3]),
        "transfer_hours": st.sampled_from([0, 0.3]),
        "mobilisation_days": st.sampled_from([0, 0, 3]),
        "charter_days": st.sampled_from([None, None, 2]),
        "technicians_carried": st.sampled_from([None, 4]),
        "work": st.sampled_from(["day_shifts", "continuous"]),
        "waits_for_threshold": st.sampled_from([None, True, False]),
    }
)
_task = st.fixed_dictionaries(
    {
        "rate_per_year": st.sampled_from([0, 3, 40]),
        "hours": st.sampled_from([0.5, 4, 17]),
        "technicians": st.integers(0, 4),
        "vessel": st.sampled_from([*"AABB", None]),
        "hours_cov": st.sampled_from([0, 0, 1]),
    }
)
_kind = st.sampled_from(
    [
        {},
        {"scheduled": True},
        {"lead_time_days": 4},
        {"lift_hours": 1, "vessel": "A"},
        {"weibull_shape": 2.5, "age_years": 0.1},
        {"stops_turbine": False},
        {"remaining_power": 0.5},
        {"lead_time_days": 1, "preventive": {"at_age_years": 0.1, "warning_days": 2, "vessel": "B"}},
    ]
)
_outage = {"name": "string", "rate_per_year": 20, "hours": 30, "turbines": [0]}


@given(
    st.lists(st.tuples(_task, _kind), min_size=1, max_size=4),
    st.tuples(_vessel, _vessel),
    st.fixed_dictionaries(
        {
            "count": st.integers(1, 5),
            "rotors": st.integers(1, 6),
            "min_capacity": st.floats(0, 1),
            "low_wind_wait_hours": st.sampled_from([0, 30]),
        }
    ),
    st.sampled_from([{"start_hour": 7, "hours": 12}, {"start_hour": 20.5, "hours": 9}, {"start_hour": 0, "hours": 24}]),
    st.sampled_from([None, 4, 9]),
    st.sampled_from([[], [_outage]]),
)
def test_any_farm_keeps_the_rules_and_its_downtime_adds_up(tasks, vessels, turbine, shift, technicians, outages):
    tasks = [{"name": str(k), **task, **kind} for k, (task, kind) in enumerate(tasks)]
    weather, vessels = series(wave=WAVES, wind=6 * WAVES, days=366), dict(zip("AB", vessels, strict=True))
    body = {"tasks": tasks, "vessels": vessels, "shift": shift, "technicians": technicians, "weather": weather}
    body["outages"] = outages
    result = run(turbine=turbine | {"power_curve": "dtu_10mw"}, **body, years=0.9, replications=1, log_replication=0)
    downtime = result.downtime_hours_per_year
    assert sum(getattr(downtime, cause).mean for cause in CAUSES) == pytest.approx(
        YEAR_H * (1 - result.time_availability.mean), abs=1e-6
    )
    assert min(getattr(downtime, cause).mean for cause in CAUSES) >= 0
    assert (np.diff(result.events.hour) >= 0).all()
    varying = any(task["hours_cov"] for task in tasks)  # such work may be broken off, which the log does not show
    log, down, at_work = result.events, {}, {}
    for hour, event, t, rotor, task, vessel in zip(
        log.hour, log.event, log.turbine, log.rotor, log.task, log.vessel, strict=True
    ):
        if event == "departure":
            assert (hour - shift["start_hour"] + 1e-6) % 24 <= shift["hours"] + 1e-5
        if event in ("departure", "work_begins") and vessel:
            assert WAVES[int(hour + 1e-6)] <= (vessels[vessel]["max_wave_height_m"] or 9)
        if event == "failure":
            assert (t, rotor) not in down
            if not tasks[int(task)].get("remaining_power"):
                down[t, rotor] = task
        if event == "work_begins" and vessel and vessels[vessel]["work"] == "continuous" and not varying:
            at_work[t, rotor, task] = tasks[int(task)]["technicians"]
            assert sum(at_work.values()) <= (technicians or 999)
        if event == "work_done":
            at_work.pop((t, rotor, task), None)
            if down.get((t, rotor)) == task:
                del down[t, rotor]


@pytest.mark.parametrize(
    ("body", "said"),
    [
        (farm(technicians=1), "the pool has 1"),
        (farm(None, {"technicians_carried": 1}), "'boat' carries 1"),
        (farm(None, {"transit_hours": 5.5}, shift={"hours": 12}), "the shift has 12"),
        (farm(None, {"max_wave_height_m": 0.5}), "no such window"),
        (
            farm(None, {"max_wave_height_m": 1.5, "work": "continuous"}, weather=series(wave=[1] * 47 + [2])),
            "longest calm is 47 h",
        ),
        (
            farm({"hours": 2}, {"max_wave_height_m": 1.5}, weather=series(wave=[1] * 6 + [2] * 18), shift={}),
            "starting in the shift",
        ),
        (farm(None, {"max_wave_height_m": 0.05}, weather={"site": "north_sea"}), "no such window"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_task_that_can_never_be_done_is_refused_by_name(body, said):
    with pytest.raises((AnalysisError, ValidationError), match=f"'repair' can never be done.*({said})"):
        simulate(OmRequest.model_validate(body))


def test_work_that_piles_up_is_warned_about_by_name():
    rare_window = series(wave=[1] * 60 + [2] * 8706)
    vessel = {"count": 1, "max_wave_height_m": 1.5, "work": "continuous"}
    (notice,) = run(None, vessel, {"count": 30}, weather=rare_window, replications=10).warnings
    assert (notice.code, "'repair'" in notice.message) == ("repair_backlog", True)
    assert notices(run({"scheduled": True, "rate_per_year": 300}, replications=10)) == {"service_backlog"}


def test_the_tabulated_rates_add_up_to_the_reports_totals():
    def rate(**row):
        return Task(name="a", hours=1, technicians=1, vessel="b", rate_per_year={"table": "innwind_10mw", **row}).rate

    assert [rate(category=category) for category in (1, 2, 3, 4)] == pytest.approx([8.69, 3.27, 0.48, 0.11], abs=0.0101)
    assert rate(category=4, component="blades") == 0.04


def test_the_reference_farm_costs_what_the_four_published_models_say():
    """Dinwoodie et al. (2015), in million pounds a year. Their availabilities rest on calmer weather than ours."""
    cost = simulate(OmRequest.model_validate(example("om-reference-farm", replications=10))).cost_per_year
    assert 9.3 < cost.vessels.mean / 1e6 < 19.18 * 1.1
    assert 3.0 < cost.materials.mean / 1e6 < 4.39
    assert cost.technicians.mean == pytest.approx(1.6e6)


def test_the_sweep_finds_the_cheapest_threshold_of_the_closed_form():
    mttf, capacities = YEAR_H / 20, [1, 0.9, 0.8, 0.7, 0.6, 0.5]
    cycles = np.array([sum(mttf / (20 - k) for k in range(failed)) + 2 for failed in (1, 2, 4, 6, 8, 10)])
    costs = YEAR_H * (8000 / cycles + 50 * (20 - np.array([1, 2, 4, 6, 8, 10]) * mttf / cycles))
    body = farm({"hours": 2}, {"day_rate": 8000}, {"rotors": 20}, costs={"price_per_mwh": 50}, replications=20)
    result = swept(body, {"input": "min_capacity", "values": capacities})
    assert result.settings.cost_per_year["total"].mean == pytest.approx(costs, rel=0.02)
    assert result.cheapest.inputs == {"min_capacity": capacities[costs.argmin()]} == {"min_capacity": 0.8}
    assert result.cheapest.saving_per_year == pytest.approx(
        np.sort(costs)[1] - costs.min(), abs=4 * result.cheapest.saving_std_error + 2000
    )
    assert (result.cheapest.confidence, result.warnings) == (1, [])


def test_settings_share_their_random_numbers_with_each_other_and_with_a_simulation():
    body = farm(turbine={"count": 3}, costs={"price_per_mwh": 1}, replications=10, weather={"site": "north_sea"})
    pools, boats = (
        {"input": "technicians", "values": [6, None]},
        {"input": "vessel_count", "vessel": "boat", "values": [3, None]},
    )
    result = swept(body, pools, boats)
    assert result.settings.inputs == {"technicians": [6, 6, None, None], "vessel_count:boat": [3, None, 3, None]}
    assert result.settings.time_availability.mean == pytest.approx(
        [simulate(OmRequest(**body)).time_availability.mean] * 4, rel=1e-12
    )


def test_rotors_keep_the_power_and_the_factor_scales_failures():
    body = farm({"hours": 0.01}, replications=10)
    result = swept(body, {"input": "rotors", "values": [1, 4]}, {"input": "failure_rate_factor", "values": [0, 2]})
    assert result.settings.energy_mwh_per_year.mean == pytest.approx([YEAR_H] * 4, rel=1e-3)
    assert result.settings.trips_per_year.mean == pytest.approx([0, 40, 0, 160], rel=0.06)
    assert (result.cheapest, notices(result)) == (None, {"no_costs"})


def test_a_doubtful_winner_is_said_to_be_so():
    body = farm(costs={"price_per_mwh": 1}, replications=1)
    assert notices(swept(body, {"input": "technicians", "values": [2, 3]})) == {
        "few_replications",
        "close_call",
        "cheapest_at_edge",
    }


@pytest.mark.parametrize(
    ("vary", "said"),
    [
        ({"input": "technicians", "values": [4, 1]}, "At technicians = 1: 'repair' can never be done"),
        ({"input": "rotors", "values": [1.5]}, "At rotors = 1.5"),
        ({"input": "min_capacity", "values": [None]}, "no value"),
        ({"input": "vessel_count", "vessel": "bot", "values": [1]}, "Did you mean 'boat'"),
    ],
)
def test_an_impossible_setting_is_named(vary, said):
    with pytest.raises(ValidationError, match=said):
        swept(farm(), vary)
