"""Plots of life data."""

from service.formats.number_format import figure
from service.plots.chart import (
    TIME,
    Axis,
    Band,
    Chart,
    Fields,
    Line,
    Mark,
    Ranges,
    Rule,
    Scale,
    in_order,
    sorted_line,
    words,
)

R = Axis("Reliability R (–)", high=1.02)
_PAPERS: dict[str, tuple[Scale, Scale, str]] = {
    "lognormal": ("log", "normal", "Lognormal"),
    "normal": ("linear", "normal", "Normal"),
    "gumbel": ("linear", "gumbel", "Gumbel"),
    "frechet": ("log", "gumbel", "Fréchet"),
}


def paper(result: Fields, time: str) -> Chart:
    name, lives = result["distribution"]["distribution"], result["b_lives"]
    parts = result.get("parts")
    across, up, kind = _PAPERS.get(
        parts[0]["distribution"]["distribution"] if parts else name, ("log", "weibull", "Weibull")
    )
    points = result.get("plot") or {"time": [], "failed": [], "fitted": []}
    shares = [percent / 100 for percent in lives["percent"]]
    marks: list[Mark] = [
        sorted_line(
            points["time"] + lives["value"], points["fitted"] + shares, "fit" if parts else f"{name} fit", "line"
        )
    ]
    if points["time"]:
        marks.append(Line(points["time"], points["failed"], "data", "points"))
    marks.append(Ranges(shares, lives["value"], lives["wald_lower"], lives["wald_upper"], "B-lives, Wald bounds"))
    values = ", ".join(f"{key} {figure(value)}" for key, value in result["parameters"].items())
    if parts and len(parts) > 1:  # their parameters would not fit in a title
        values = f"{words(name.partition('_')[2])} of {len(parts)} parts"
    where = " in use" if "levels" in result else ""
    return Chart(f"{kind} paper{where}: {values}", Axis(time, across), Axis("Failed (%)", up), marks)


def probability_paper(result: Fields) -> Chart:
    return paper(result, TIME)


def fitted_reliability(result: Fields) -> Chart | None:
    if not (curves := result["curves"]):
        return None
    time, value, lower, upper = in_order(curves["time"], *curves["reliability"].values())
    marks: list[Mark] = [Line(time, value, "fit", "joined"), Band(time, lower, upper, "Wald bounds")]
    return Chart("Reliability over time", Axis(TIME), R, marks)


def kaplan_meier(result: Fields) -> Chart | None:
    if not (steps := result["steps"])["time"]:
        return None
    turnbull = result.get("method") == "turnbull"
    start, last = min(0, steps["time"][0]), steps["time"][-1]
    time = [start, *steps["time"], last + 0.02 * (last - start)]  # a stub, for the last step to be seen
    value, lower, upper = ([1, *steps[name], steps[name][-1]] for name in ("reliability", "lower", "upper"))
    marks: list[Mark] = [
        Line(time, value, "estimate", "steps"),
        Band(time, lower, upper, "bounds" if turnbull else "Greenwood's bounds", steps=True),
    ]
    return Chart("Turnbull's estimate" if turnbull else "Kaplan-Meier estimate", Axis(TIME, low=time[0]), R, marks)


def mean_cumulative(result: Fields) -> Chart | None:
    if not (steps := result["mean_cumulative"])["time"]:
        return None
    marks: list[Mark] = [Line(steps["time"], steps["value"], "estimate", "steps")]
    if steps["lower"][0] is not None:
        marks.append(Band(steps["time"], steps["lower"], steps["upper"], "robust bounds", steps=True))
    if any(value is not None for value in steps["power_law"]):
        marks.append(Line(steps["time"], steps["power_law"], "Crow-AMSAA fit"))
    return Chart("Mean cumulative function", Axis(TIME), Axis("Events of one unit (number)", low=0), marks)


def residuals(result: Fields) -> Chart:
    marks: list[Mark] = [
        Line(range(1, len(result["residuals"]) + 1), result["residuals"], style="points"),
        Rule("", y=[0]),
    ]
    return Chart(
        "Residuals of the regression",
        Axis("Observation (number)", "whole"),
        Axis("Residual (in the response's unit)"),
        marks,
    )


def predictive(result: Fields) -> Chart | None:
    if not (quantiles := result["predictive"]) or not quantiles["value"]:
        return None
    line = sorted_line(quantiles["value"], quantiles["probability"])
    return Chart(
        "Predictive distribution",
        Axis("Next value (in the request's unit)"),
        Axis("Probability of no more (%)", "percent", low=0),
        [line],
    )
