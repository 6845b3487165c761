"""Plots of O&M simulations."""

from service.formats.number_format import figure
from service.plots.chart import Axis, Band, Chart, Fields, Line, Mark, Rule, in_order, ranked_bars, words

_AVAILABILITY = Axis("Production availability (%)", "percent")
_SPREAD = "P10 to P90 of the lives"
_MOST_SERIES = 8
_INPUTS = {
    "min_capacity": Axis("Threshold: capacity below which repairs start (%)", "percent"),
    "rotors": Axis("Rotors of a turbine", "whole"),
    "failure_rate_factor": Axis("Factor on the failure rates (–)"),
    "technicians": Axis("Technicians", "whole"),
}


def downtime(result: Fields) -> Chart | None:
    hours = {cause: own["mean"] for cause, own in result["downtime_hours_per_year"].items()}
    title = f"Downtime by cause: {figure(hours.pop('total'))} hours a year"
    return ranked_bars(title, Axis("Downtime of a rotor (hours a year)"), "Cause", hours, ",.0f")


def availability_by_year(result: Fields) -> Chart:
    year, share = result["by_year"]["year"], result["by_year"]["production_availability"]
    marks: list[Mark] = [Line(year, share["mean"], "mean", "joined"), Band(year, share["p10"], share["p90"], _SPREAD)]
    return Chart("Availability year by year", Axis("Year of operation", "whole"), _AVAILABILITY, marks)


def _against(inputs: Fields, measure: Fields) -> list[Mark]:
    """Draws a line for each value of the second input. A first input without a limit is a level."""
    (_, first), *others = inputs.items()
    second, marks = others[0][1] if others else [None] * len(first), list[Mark]()
    for value in list(dict.fromkeys(second))[:_MOST_SERIES]:
        rows = [k for k, other in enumerate(second) if other == value]
        x, mean, low, high = in_order(
            *([own[k] for k in rows] for own in (first, measure["mean"], measure["p10"], measure["p90"]))
        )
        label = f"{words(others[0][0])} {'unlimited' if value is None else figure(value)}" if others else "mean"
        marks += [Line(x, mean, label, "joined"), *([] if others else [Band(x, low, high, _SPREAD)])]
    if unlimited := [mean for value, mean in zip(first, measure["mean"], strict=True) if value is None]:
        marks.append(Rule("without a limit", y=unlimited[:_MOST_SERIES]))
    return marks


def _input_axis(name: str) -> Axis:
    kind, _, subject = name.partition(":")
    if kind == "replacement_age_years":
        return Axis(f"Age of replacement for {subject} (years)")
    return _INPUTS.get(kind) or Axis(f"Vessels of the kind {subject}", "whole")


def availability_and_cost(result: Fields) -> Chart:
    settings = result["settings"]
    inputs, cost = settings["inputs"], settings["cost_per_year"]["total"]
    first, *others = inputs
    if any(cost["mean"]):
        what, y, lower = "cost", Axis("Total cost (currency a year)"), _against(inputs, cost)
    else:
        what, y, lower = "trips", Axis("Trips (a year)"), _against(inputs, settings["trips_per_year"])
    if result["cheapest"]:
        lower.append(Rule("cheapest", x=[result["cheapest"]["inputs"][first]]))
    cut = f" (the first {_MOST_SERIES} lines)" if others and len(set(inputs[others[0]])) > _MOST_SERIES else ""
    return Chart(
        f"Availability and {what} against {'the threshold' if first == 'min_capacity' else words(first)}{cut}",
        _input_axis(first),
        _AVAILABILITY,
        _against(inputs, settings["production_availability"]),
        (y, lower),
    )
