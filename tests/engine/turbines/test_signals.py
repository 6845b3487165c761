"""The names are those of public exports: ENGIE's La Haute Borne, Cubico's Kelmarsh, EDP's open data, Hill of Towie."""

import numpy as np
import pytest

from engine.turbines.signals import recognise_signals
from engine.turbines.turbine_type import TurbineType, equip_turbine
from tests.support.scada import TYPE

CORE = (
    "wind_speed_m_s",
    "wind_speed_std_m_s",
    "power_kw",
    "rotor_speed_rpm",
    "ambient_c",
    "generator_winding_c",
    "gearbox_oil_c",
)
VALUES = np.linspace(1, 4, 200)
ENGIE = "Ba Rt DCs Cm P Q S Cosphi Ds Db1t Db2t Dst Gb1t Gb2t Git Gost Ya Yt Ws1 Ws2 Ws Wa Va1 Va2 Va Ot Nf Nu Rs Rbt"
GREENBYTE = (
    "Wind speed|m/s;Wind speed Sensor 1|m/s;Wind speed Sensor 2|m/s;Long Term Wind|m/s;Density adjusted wind speed|m/s;"
    "Power|kW;Potential power default PC|kW;Turbine Power setpoint|kW;Energy Export|kWh;Reactive power|kvar;"
    "Apparent power|kVA;Power factor|cosphi;Rotor speed|RPM;Gearbox speed|RPM;Generator RPM|RPM;Nacelle temperature|°C;"
    "Nacelle ambient temperature|°C;Ambient temperature (converter)|°C;Stator temperature 1|°C;Gear oil temperature|°C;"
    "Gear oil inlet pressure|bar;Temperature motor axis 1|°C;CPU temperature|°C;Transformer cell temperature|°C"
)


def recognised(columns, stated=None, **values):
    return recognise_signals(columns, lambda name: values.get(name, VALUES), stated or {}, {}, 2050)


@pytest.mark.parametrize(
    ("core", "others"),
    [
        (
            ["Ws_avg", "Ws_std", "P_avg", "Rs_avg", "Ot_avg", "Dst_avg", "Git_avg"],
            [f"{name}_{statistic}" for name in ENGIE.split() for statistic in ("avg", "min", "max", "std")],
        ),
        (
            [
                "Wind speed (m/s)",
                "Wind speed, Standard deviation (m/s)",
                "Power (kW)",
                "Rotor speed (RPM)",
                "Nacelle ambient temperature (°C)",
                "Stator temperature 1 (°C)",
                "Gear oil temperature (°C)",
            ],
            [
                f"{name}{statistic} ({unit})"
                for name, unit in (column.split("|") for column in GREENBYTE.split(";"))
                for statistic in ("", ", Max", ", Minimum", ", Standard deviation")
            ],
        ),
        (
            [
                "Amb_WindSpeed_Avg",
                "Amb_WindSpeed_Std",
                "Grd_Prod_Pwr_Avg",
                "Rtr_RPM_Avg",
                "Amb_Temp_Avg",
                "Gen_Phase1_Temp_Avg",
                "Gear_Oil_Temp_Avg",
            ],
            [
                "Amb_WindSpeed_Est_Avg",
                "Grd_Prod_PsblePwr_Avg",
                "Prod_LatestAvg_TotActPwr",
                "Hyd_Oil_Temp_Avg",
                "Gen_SlipRing_Temp_Avg",
                "Nac_Temp_Avg",
            ],
        ),
        (
            [
                "wtc_AcWindSp_mean",
                "wtc_AcWindSp_stddev",
                "wtc_ActPower_mean",
                "wtc_MainSRpm_mean",
                "wtc_AmbieTmp_mean",
                "wtc_Gen1U1Tm_mean",
                "wtc_GeOilTmp_mean",
            ],
            [
                "wtc_PrWindSp_mean",
                "wtc_SeWindSp_mean",
                "wtc_PowerRef_endvalue",
                "wtc_NacelTmp_mean",
                "wtc_ActPower_stddev",
            ],
        ),
        (
            [
                "Ambient WindSpeed Avg.",
                "Ambient WindSpeed StdDev",
                "Grid Production Power Avg.",
                "Rotor RPM Avg.",
                "Ambient Temp. Avg.",
                "Generator Phase1 Temp. Avg.",
                "Gear Oil Temp. Avg.",
            ],
            [],
        ),
        (
            [
                "wind_speed_m_s",
                "wind_speed_std_m_s",
                "power_kw",
                "rotor_speed_rpm",
                "ambient_c",
                "generator_winding_c",
                "gearbox_oil_c",
            ],
            [],
        ),
        (
            [
                "10 min mean wind",
                "wind sigma",
                "Active power [MW]",
                "Rotor (rpm)",
                "Außentemperatur",
                "Stator °C",
                "Getriebeöltemperatur",
            ],
            ["Power (%)", "wind direction"],
        ),
    ],
    ids=["ENGIE", "Greenbyte", "EDP", "Siemens", "Vestas", "own", "plain"],
)
def test_the_makers_names_are_recognised(core, others):
    found = recognised({*core, *others})
    assert ([found.signals.get(signal) for signal in CORE], found.notices) == (core, ())
    assert not [column for column in found.signals.values() if "max" in column.lower() or "_min" in column]


def test_two_equal_candidates_are_a_question_until_the_values_or_the_user_settle_it():
    columns = ["Ws1_avg", "Ws2_avg", "Ws1_std", "Ws2_std", "P_avg"]
    asked = recognised(columns)
    assert (asked.signals, "'Ws1_avg' and 'Ws2_avg'" in asked.notices[0].message) == ({"power_kw": "P_avg"}, True)
    for found in (recognised(columns, Ws1_avg=np.zeros(200)), recognised(columns, {"wind_speed_m_s": "Ws2_avg"})):
        assert ([found.signals[signal] for signal in CORE[:2]], found.notices) == (["Ws2_avg", "Ws2_std"], ())


def test_a_name_is_checked_against_its_values():
    found = recognised(["wind", "power"], wind=np.linspace(0, 360, 200))
    assert (list(found.signals), found.notices[0].code) == (["power_kw"], "unit_suspect")
    assert recognised(["wind", "power"], {"power_kw": None}).signals == {"wind_speed_m_s": "wind"}


def test_a_turbine_gets_the_components_that_its_signals_allow_and_a_warning_for_each_other():
    parts, doubts = equip_turbine("t", TurbineType(**TYPE), recognised(["wind", "power"]), {})
    assert (list(parts), [doubt.message.split("'")[1] for doubt in doubts]) == (
        ["tower", "blades", "converter"],
        ["main_bearing", "gearbox", "generator"],
    )
    direct = TurbineType(**TYPE, direct_drive=True, rated_rotor_speed_rpm=17)
    parts, doubts = equip_turbine(
        "t", direct, recognised(["wind", "power", "Gen_RPM_Avg", "stator 1", "Stator temp 2", "Stator temp 3"]), {}
    )
    assert ("gearbox" in parts, doubts, parts["generator"].channels) == (False, [], ("Stator temp 2", "Stator temp 3"))
    assert (parts["main_bearing"].rotor_speed_rpm, parts["main_bearing"].rated_rotor_speed_rpm) == ("Gen_RPM_Avg", None)


def test_a_part_that_only_the_sisters_compare_is_suspect_in_fahrenheit():
    def warned(values, units):
        return [own.code for own in recognise_signals(["Gost_avg"], lambda _: values, {}, units, 2050).notices]

    celsius = np.linspace(30, 75, 200)
    assert warned(1.8 * celsius + 32, {}) == warned(celsius + 273.15, {}) == ["unit_suspect"]
    assert warned(celsius, {}) == warned(1.8 * celsius + 32, {"Gost_avg": "degF"}) == []
