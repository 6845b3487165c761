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
    """Plots the reliability at the times that were asked for, and at the B-lives."""
    if "curves" in result:
        curves = result["curves"]
        return Chart(
            "Reliability of the converter", YEARS, R, [Line([0, *curves["year"]], [1, *curves["reliability"]])]
        )
    times, values = list(result["times"] or ()), list(result["reliability"] or ())
    lives = {result[life]: share for life, share in (("b1", 0.99), ("b10", 0.9), ("b50", 0.5)) if result.get(life)}
    known = dict(zip(times, values, strict=False)) | lives
    marks: list[Mark] = [sorted_line(list(known), list(known.values()), "reliability")] if known else []
    if result.get("availability"):
        marks.append(sorted_line(times, result["availability"], "availability"))
    if marks and result["mttf"] and result["mttf"] <= 2 * max(known, default=0):
        marks.append(Rule(f"MTTF {figure(result['mttf'])}", x=[result["mttf"]]))
    return Chart("Reliability over time", Axis(TIME, low=0), R, marks) if marks else None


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
