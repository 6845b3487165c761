from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from engine.monitoring.remaining_life import Condition
from engine.turbines.farm_reliability import failure_band
from service.formats.number_format import chance
from service.web import sketches, verdicts, wording

NOW = datetime(2024, 1, 1, tzinfo=UTC)


def part(**fields):
    blank = {"samples": 9, "implausible_samples": 0, "cycles": 0, "measured_damage": 0, "extrapolated_share": 0}
    return Condition(**blank | {"warnings": [], "last_time": NOW} | fields)


def test_a_part_within_its_target_that_will_miss_it_has_one_verdict_that_says_so():
    verdict = verdicts.of_part(part(annual_pf=8e-4, action="inspect", target_date=NOW + timedelta(days=100)), 1e-3)
    assert (verdict.word, verdict.as_of) == ("Inspect", NOW)
    assert verdict.reason.endswith("is 1 in 1,200, and passes its target of 1 in 1,000 on 10 Apr 2024.")


def test_a_verdict_on_weak_grounds_names_them():
    warnings = [{"code": code, "message": "Doubtful."} for code in ("short_record", "turbulence_assumed")]
    verdict = verdicts.of_part(part(annual_pf=2e-3, action="inspect", target_date=NOW, warnings=warnings), 1e-3)
    assert verdict.reason.startswith("Going by a short record and an assumed turbulence, its chance")


def test_a_part_without_data_is_not_called_sound():
    assert verdicts.of_part(part(), 1e-3).word == "No data"


@pytest.mark.parametrize(
    ("probability", "text"),
    [(1e-46, "under 1 in a million"), (2e-5, "1 in 50,000"), (0.123, "12 %"), (0.9999, "over 99 %"), (1, "100 %")],
)
def test_a_chance_has_no_digits_that_mean_nothing(probability, text):
    assert chance(probability) == text
    assert wording.prose(f"Then the annual pf is {probability}.") == f"Then the chance of failure in a year is {text}."


def test_a_turbine_is_silent_only_after_a_day():
    assert verdicts.of_silence(NOW, NOW + timedelta(hours=23)) is None
    assert verdicts.of_silence(NOW, NOW + timedelta(hours=25)).word == "Not reporting"


def test_a_short_stop_does_not_round_to_full_availability():
    assert [wording.availability(share) for share in (1, 0.99999, 23 / 24, np.nan)] == ["100", "99.9", "95.8", "–"]


@pytest.mark.parametrize("mean", [0.3, 11.4, 1700])
def test_the_band_of_failures_is_that_of_poisson(mean):
    assert failure_band(mean) == tuple(stats.poisson.ppf([0.1, 0.9], mean))


def test_a_sketch_puts_values_at_their_ticks_and_draws_no_line_across_a_gap():
    ticks = sketches.round_ticks(3, 38)
    drawn = sketches.sketch(np.array([0, 10, 20, 40]), [np.array([0, 20, np.nan, 40])], ticks, ticks)
    assert drawn.y_ticks == [(100, "0"), (75, "10"), (50, "20"), (25, "30"), (0, "40")]
    assert drawn.paths == ["M0.0 100.0h0L25.0 50.0M100.0 0.0h0"]
