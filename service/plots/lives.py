"""Plots of life data, systems and converters."""

from service.figures import figure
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
    ranked_bars,
    sorted_line,
    words,
)

_R = Axis("Reliability R (–)", high=1.02)
_YEARS = Axis("Time (years)", low=0)
_PAPERS: dict[str, tuple[Scale, Scale, str]] = {
    "lognormal": ("log", "normal", "Lognormal"),
    "normal": ("linear", "normal", "Normal"),
    "gumbel": ("linear", "gumbel", "Gumbel"),
    "frechet": ("log", "gumbel", "Fréchet"),
}


def paper(result: Fields, time: str) -> Chart:
    name, lives = result["distribution"]["distribution"], result["b_lives"]
    across, up, kind = _PAPERS.get(name, ("log", "weibull", "Weibull"))
    points = result.get("plot") or {"time": [], "failed": [], "fitted": []}
    shares = [percent / 100 for percent in lives["percent"]]
    marks: list[Mark] = [sorted_line(points["time"] + lives["value"], points["fitted"] + shares, f"{name} fit", "line")]
    if points["time"]:
        marks.append(Line(points["time"], points["failed"], "data", "points"))
    marks.append(Ranges(shares, lives["value"], lives["wald_lower"], lives["wald_upper"], "B-lives, Wald bounds"))
    values = ", ".join(f"{key} {figure(value)}" for key, value in result["parameters"].items())
    where = " in use" if "levels" in result else ""
    return Chart(f"{kind} paper{where}: {values}", Axis(time, across), Axis("Failed (%)", up), marks)


def probability_paper(result: Fields) -> Chart:
    return paper(result, TIME)


def fitted_reliability(result: Fields) -> Chart | None:
    if not (curves := result["curves"]):
        return None
    time, value, lower, upper = in_order(curves["time"], *curves["reliability"].values())
    marks: list[Mark] = [Line(time, value, "fit", "joined"), Band(time, lower, upper, "Wald bounds")]
    return Chart("Reliability over time", Axis(TIME), _R, marks)


def kaplan_meier(result: Fields) -> Chart | None:
    if not (steps := result["steps"])["time"]:
        return None
    start, last = min(0, steps["time"][0]), steps["time"][-1]
    time = [start, *steps["time"], last + 0.02 * (last - start)]  # a stub, for the last step to be seen
    value, lower, upper = ([1, *steps[name], steps[name][-1]] for name in ("reliability", "lower", "upper"))
    marks: list[Mark] = [
        Line(time, value, "estimate", "steps"),
        Band(time, lower, upper, "Greenwood's bounds", steps=True),
    ]
    return Chart("Kaplan-Meier estimate", Axis(TIME, low=time[0]), _R, marks)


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


def reliability(result: Fields) -> Chart | None:
    """At the times that were asked for, and at the B-lives."""
    if "curves" in result:
        curves = result["curves"]
        return Chart(
            "Reliability of the converter", _YEARS, _R, [Line([0, *curves["year"]], [1, *curves["reliability"]])]
        )
    times, values = list(result["times"] or ()), list(result["reliability"] or ())
    lives = {result[life]: share for life, share in (("b1", 0.99), ("b10", 0.9), ("b50", 0.5)) if result.get(life)}
    known = dict(zip(times, values, strict=False)) | lives
    marks: list[Mark] = [sorted_line(list(known), list(known.values()), "reliability")] if known else []
    if result.get("availability"):
        marks.append(sorted_line(times, result["availability"], "availability"))
    if marks and result["mttf"] and result["mttf"] <= 2 * max(known, default=0):
        marks.append(Rule(f"MTTF {figure(result['mttf'])}", x=[result["mttf"]]))
    return Chart("Reliability over time", Axis(TIME, low=0), _R, marks) if marks else None


def bathtub(result: Fields) -> Chart:
    curves = result["curves"]
    causes = {"failure_rate": "total", "constant_rate": "constant", "wear_out_rate": "wear-out", "early_rate": "early"}
    marks: list[Mark] = [
        Line(curves["year"], curves[name], label) for name, label in causes.items() if any(curves[name])
    ]
    return Chart("Bathtub curve of the converter", _YEARS, Axis("Failure rate (per year)", low=0), marks)


def failure_rates(result: Fields) -> Chart | None:
    rates = {f"{own['count']} × {name}": own["count"] * own["rate_fit"] for name, own in result["devices"].items()}
    return ranked_bars("Constant failure rate by device", Axis("Failure rate (FIT)"), "Devices", rates, ",.0f")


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
