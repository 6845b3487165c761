"""The plots of a farm's report."""

from collections.abc import Mapping

from engine.base.arrays import Floats, to_iso
from engine.turbines.farm_reliability import FarmReliability
from engine.turbines.sister_turbines import HOT_K, WEEK_US, HotSensor
from engine.turbines.turbine_reliability import TurbineReliability
from service.plots.chart import Axis, Chart, Line, Mark, Rule, ranked_bars, words

_LEAST_SHOWN = 1e-6
_MOST_LINES = 5


def excess_temperature(turbine: str, sensor: HotSensor) -> Chart:
    weeks: list[str | None] = []
    excess: list[float | None] = []
    for index, week in enumerate(to_iso(sensor.week)):
        if index and sensor.week[index] - sensor.week[index - 1] > WEEK_US:  # no line is drawn across a gap
            weeks, excess = [*weeks, None], [*excess, None]
        weeks.append(week)
        excess.append(float(sensor.weekly_excess_k[index]))
    marks: list[Mark] = [Line(weeks, excess, "weekly mean", "joined"), Rule("runs hot", y=[HOT_K])]
    return Chart(f"{turbine}: {sensor.column}", Axis("Time (UTC)", "time"), Axis("Above its sisters (K)"), marks)


def design_life_used(turbines: Mapping[str, TurbineReliability]) -> Chart | None:
    used = [
        (f"{turbine} {words(name)}", 100 * now.design_life_used)
        for turbine, own in turbines.items()
        for name, now in own.components.items()
        if now.design_life_used is not None
    ]
    return ranked_bars("Design life used", Axis("Share of the design's load (%)", low=0), "Part", used, ".1f")


def wear_outs(forecast: Mapping[str, Floats]) -> Chart | None:
    largest = sorted(forecast.items(), key=lambda item: -item[1][-1])[:_MOST_LINES]
    marks: list[Mark] = [
        Line(range(1, yearly.size + 1), [value if value >= _LEAST_SHOWN else None for value in yearly], words(name))
        for name, yearly in largest
        if yearly.max() >= _LEAST_SHOWN
    ]
    ahead = Axis("Time after the last data (years)", "whole", low=0)
    return (
        Chart("Failures from wear in the farm", ahead, Axis("Expected in that year", "log"), marks) if marks else None
    )


def failures(farm: FarmReliability) -> Chart | None:
    rates = {words(name): risk.failures_per_year for name, risk in farm.subassemblies.items()}
    return ranked_bars("Failures in the coming year", Axis("Expected failures", low=0), "Subassembly", rates, ".2f")


def money_at_risk(farm: FarmReliability) -> Chart | None:
    money = {words(name): risk.money_at_risk for name, risk in farm.subassemblies.items() if risk.money_at_risk}
    return ranked_bars("Money at risk in the coming year", Axis("Expected cost", low=0), "Subassembly", money, ",.0f")
