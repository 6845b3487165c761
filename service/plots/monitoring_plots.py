"""Plots of a monitored component."""

from collections.abc import Sequence
from typing import Any

from service.formats.number_format import LEAST_CHANCE, figure
from service.plots import life_plots
from service.plots.chart import Axis, Band, Chart, Fields, Line, Mark, Plot, Rule, words
from service.plots.fatigue_plots import cycles

_UTC = Axis("Time (UTC)", "time")
_AHEAD = Axis("Time after the last data (years)", "whole", low=0)


def _with_gaps(windows: Fields, *names: str) -> list[list[Any]]:
    """Puts a gap into the windows at each outage, so that no line is drawn across it."""
    return [
        [
            cell
            for value, gap in zip(windows[name], windows["after_gap"], strict=True)
            for cell in [None] * gap + [value]
        ]
        for name in ("time", *names)
    ]


def load(trend: Fields) -> Chart | None:
    if not trend["windows"]["time"]:
        return None
    time, lowest, mean, highest = _with_gaps(trend["windows"], "lowest", "mean", "highest")
    marks: list[Mark] = [Line(time, mean, "mean", "joined"), Band(time, lowest, highest, "lowest to highest")]
    return Chart("Load history", _UTC, Axis(f"{trend['load']} ({trend['unit'] or 'as pushed'})"), marks)


def damage(trend: Fields) -> Chart | None:
    if not trend["windows"]["time"]:
        return None
    time, measured = _with_gaps(trend["windows"], "measured_damage")
    marks: list[Mark] = [Line(time, measured, "measured", "joined")]
    marks += [Rule(words(kind), x=times) for kind, times in trend["events"].items()]
    return Chart("Damage over time", _UTC, Axis("Miner's sum (–)", low=0), marks)


def life_used(reliability: Fields) -> Chart | None:
    if not (used := reliability["life_used"])["year"]:
        return None
    marks: list[Mark] = [
        Line(used["year"], used["p50"], "median"),
        Band(used["year"], used["p10"], used["p90"], "P10 to P90"),
        Rule("failure", y=[1]),
    ]
    return Chart(
        "Forecast of the life used", _AHEAD, Axis("Share of the life used (%)", "percent", low=0, high=2), marks
    )


def annual_pf(reliability: Fields) -> Chart | None:
    if not any((forecast := reliability["forecast"])["annual_pf"]):
        return None
    shown = [pf and max(pf, LEAST_CHANCE) for pf in forecast["annual_pf"]]
    marks: list[Mark] = [Line(forecast["year"], shown, "in that year, given survival", "joined")]
    if (target := reliability["target_annual_pf"]) is not None:
        marks.append(Rule(f"target {figure(target, 2)}", y=[target]))
    if LEAST_CHANCE in shown:
        marks.append(Rule("one in a million, or less", y=[LEAST_CHANCE]))
    return Chart(
        "Forecast of the annual failure probability",
        _AHEAD,
        Axis("Annual failure probability (–)", "log", high=1.5),
        marks,
    )


def by_age(calibration: Fields) -> Chart:
    return life_plots.paper(calibration["by_age"], "Age (years)")


def by_damage(calibration: Fields) -> Chart:
    return life_plots.paper(calibration["by_damage"], "Miner's sum (–)")


TREND: Sequence[Plot] = (load, cycles, damage)
FORECAST: Sequence[Plot] = (life_used, annual_pf)
CALIBRATION: Sequence[Plot] = (by_age, by_damage)
