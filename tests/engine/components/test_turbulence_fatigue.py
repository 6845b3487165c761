import math

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import integrate, stats

from tests.support.client import notices
from tests.support.scada import (
    POWER,
    SIGMA,
    START_US,
    STEP_US,
    TYPE,
    WIND,
    YEAR,
    assessed,
    component,
    regular,
    said,
    scada,
)

COLUMNS = {"kind": "turbulence_fatigue", "wind_speed_m_s": WIND, "wind_speed_std_m_s": SIGMA, "power_kw": POWER} | TYPE
SLOPED = {"wind_speed_m_s": [5, 15], "factor": [3, 1]}


def design_year(mean_m_s, turbulence):
    """Every quantile of the design wind once, in an order that changes slowly."""
    order = np.argsort(np.argsort(scada(0, 366)[1][WIND][:YEAR], kind="stable"))
    wind = stats.rayleigh.ppf((order + 0.5) / YEAR, scale=mean_m_s / math.sqrt(math.pi / 2))
    power = np.where((wind >= 3) & (wind <= 25), np.minimum(1.2 * wind**3, 2050), -2)
    return {WIND: wind, SIGMA: turbulence * (0.75 * wind + 5.6), POWER: power}


@pytest.mark.parametrize(
    ("given", "mean_m_s", "turbulence", "exponent", "steady", "cut_out"),
    [
        ("IB", 10, 0.14, 4, 0, 25),
        ("iec 3c", 7.5, 0.12, 10, 0.25, 20),
        ({"mean_wind_m_s": 9, "reference_turbulence": 0.17}, 9, 0.17, 5, 0, 25),
    ],
)
def test_the_relative_rate_is_the_mean_load_power_over_the_design_s(
    given, mean_m_s, turbulence, exponent, steady, cut_out
):
    def load(wind, sigma):
        return np.interp(wind, [5, 15], [3, 1]) * ((1 - steady) * sigma + steady * turbulence * (0.75 * wind + 5.6))

    density = stats.rayleigh(scale=mean_m_s / math.sqrt(math.pi / 2)).pdf
    design = integrate.quad(
        lambda u: density(u) * load(u, turbulence * (0.75 * u + 5.6)) ** exponent, 3, cut_out, points=[5, 15]
    )[0]
    times_us, columns = scada(1, 60)
    columns[SIGMA][2000:3000] = np.nan
    rate = np.nanmean((columns[POWER] > 0) * load(columns[WIND], columns[SIGMA]) ** exponent) / design
    more = {
        "iec_class": given,
        "woehler_exponent": exponent,
        "share_without_turbulence": steady,
        "cut_out_m_s": cut_out,
    }
    part = component(**COLUMNS | more, load_per_sigma=SLOPED, design_life_years=25)
    found = assessed(part, columns, since_us=int(times_us[-1]) - 10 * YEAR * STEP_US)
    assert (found.relative_damage_rate, found.design_life_used) == pytest.approx((rate, rate * 10 / 25), rel=1e-3)


@pytest.mark.parametrize(("exponent", "years"), [(4, 20), (3, 30), (10, 25)])
def test_in_the_design_wind_the_annual_beta_is_3_3_in_the_last_year(exponent, years):
    part = component(**COLUMNS, woehler_exponent=exponent, design_life_years=years)
    found = assessed(part, design_year(8.5, 0.16), since_us=START_US - (years - 2) * YEAR * STEP_US)
    assert (found.relative_damage_rate, found.annual_pf) == pytest.approx((1, stats.norm.sf(3.3)), rel=0.01)
    if exponent == 4:  # the median life that the literature on these uncertainties gives
        assert found.remaining_life_years.p50 + 19 == pytest.approx(275, rel=0.02)


def test_a_guessed_shape_widens_the_scatter_by_half_the_log_of_what_it_is_worth():
    columns = design_year(5.5, 0.16)
    tower = {
        "wind_speed_m_s": list(range(4, 27, 2)),
        "factor": [30.9, 33.8, 29, 21.2, 18.2, 17.4, 16.1, 15.9, 15.9, 16.1, 16.4, 16.7],
    }
    guessed, known, flat = (
        assessed(component(**COLUMNS, load_per_sigma=s), columns) for s in ("dtu_10mw_tower", tower, "flat")
    )
    variance = math.log(1.09) + (0.2 * math.log(10)) ** 2 + 16 * math.log(1.04)
    assert known.beta == pytest.approx(-math.log(known.damage) / math.sqrt(variance))
    wider = variance + math.log(known.damage / flat.damage) ** 2 / 4
    assert guessed.beta == pytest.approx(-math.log(known.damage) / math.sqrt(wider))


def test_without_a_deviation_the_class_s_mean_turbulence_is_assumed():
    columns = design_year(7, 0.16)
    found = assessed(component(**COLUMNS | {"wind_speed_std_m_s": None}), columns)
    given = assessed(component(**COLUMNS), columns | {SIGMA: 0.16 * (0.75 * columns[WIND] + 3.8)})
    assert (found.damage, "turbulence_assumed" in notices(found)) == (pytest.approx(given.damage), True)
    assert found.beta < given.beta


def test_the_rows_that_dominate_are_named():
    times_us, columns = scada(1, 30)
    row = int(np.argmax((columns[POWER] > 2000) & (columns[SIGMA] > 2)))
    columns[SIGMA][row] += 3
    found = assessed(component(**COLUMNS, woehler_exponent=10, load_per_sigma="flat"), columns)
    harm = (columns[POWER] > 0) * columns[SIGMA] ** 10
    assert found.dominant_rows.time.tolist()[0] == times_us[row]
    assert found.dominant_rows.damage_share == pytest.approx(np.sort(harm)[::-1][:10] / harm[1:].sum())
    assert f"{columns[SIGMA][row]:.3g} m/s" in said(found, "one_row_dominates")


def test_deviations_over_a_minute_are_too_small():
    assert "not_ten_minute_data" in notices(assessed(component(**COLUMNS), scada(1, 1)[1], regular(144, 60_000_000)))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"iec_class": "IVA"}, "not an IEC class"),
        ({"power_kw": WIND}, "two signals"),
        ({"load_per_sigma": SLOPED | {"factor": [1, 0]}}, "each speed"),
    ],
)
def test_a_bad_definition_says_what_is_wrong(change, words):
    with pytest.raises(ValidationError, match=words):
        component(**COLUMNS | change)
