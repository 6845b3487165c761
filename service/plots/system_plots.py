"""Plots of systems' reliability and availability."""

from service.formats.number_format import figure
from service.plots.chart import (
    TIME,
    Axis,
    Chart,
    Fields,
    Line,
    Mark,
    Rule,
    ranked_bars,
    sorted_line,
    words,
)
from service.plots.life_plots import R

YEARS = Axis("Time (years)", low=0)


def reliability(result: Fields) -> Chart | None:
    """Plots the reliability as a curve, with the times that were asked for marked on it."""
    if "curves" in result:
        curves = result["curves"]
        return Chart(
            "Reliability of the converter", YEARS, R, [Line([0, *curves["year"]], [1, *curves["reliability"]])]
        )
    asked = {name: result.get(name) or [] for name in ("reliability", "availability")} | {"time": result["times"] or []}
    curve = result.get("curve") or asked  # a job from an earlier release has none
    if not curve["time"]:
        return None
    marks: list[Mark] = [sorted_line(curve["time"], curve["reliability"], "reliability", "line")]
    if curve.get("availability"):
        marks.append(sorted_line(curve["time"], curve["availability"], "availability", "line"))
    elif asked["availability"]:
        marks.append(sorted_line(asked["time"], asked["availability"], "availability", "points"))
    if asked["time"]:
        marks.append(Line(asked["time"], asked["reliability"], "requested times", "points"))
    if result["mttf"] and result["mttf"] <= max(curve["time"]):
        marks.append(Rule(f"MTTF {figure(result['mttf'])}", x=[result["mttf"]]))
    return Chart("Reliability over time", Axis(TIME, low=0), R, marks)


def importance(result: Fields) -> Chart | None:
    if not (table := result["importance"]):
        return None
    shares = list(zip(table["name"], table["fussell_vesely"], strict=True))
    return ranked_bars(
        "Importance of the parts", Axis("Fussell-Vesely importance (%)", "percent"), "Part or event", shares, ".1%"
    )


def availability(result: Fields) -> Chart | None:
    shares = {words(name): result[name] for name in ("inherent", "achieved", "operational", "uptime_ratio")}
    return ranked_bars("Availability", Axis("Availability (%)", "percent"), "Measure", shares, ".2%")
