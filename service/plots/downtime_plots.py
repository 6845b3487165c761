"""Plots of a farm's availability, the causes of its downtime, and its failure rates."""

from service.plots.chart import MOST_BARS, Axis, Band, Bars, Chart, Fields, Line, words


def availability_by_month(result: Fields) -> Chart | None:
    months = result["months"]
    middles = [f"{month}-15T00:00:00Z" for month in months["month"]]
    lines = [
        Line(middles, months[field], label, "joined")
        for field, label in (("time_based", "by time"), ("production_based", "by production"))
        if any(value is not None for value in months[field])
    ]
    return (
        Chart("Availability by month", Axis("Month", "time"), Axis("Availability", "percent"), lines) if lines else None
    )


def causes(result: Fields) -> Chart | None:
    if not (shown := result["causes"][:MOST_BARS]):
        return None
    bars = Bars(
        [f"{own['code']} {own['message']}".strip() or words(own["category"]) for own in shown],
        [own["hours"] for own in shown],
        [f"{own['stoppages']}×" for own in shown],
        [own["cumulative_share"] for own in shown],
    )
    return Chart("The causes of downtime", Axis("Downtime (turbine-hours)"), Axis("Leading alarm"), [bars])


def failure_rates(result: Fields) -> Chart | None:
    if not (shown := list(result["subassemblies"].items())[:MOST_BARS]):
        return None
    bars = Bars(
        [words(name) for name, _ in shown],
        [own["rate_per_year"] for _, own in shown],
        [f"{own['lower']:.2g} to {own['upper']:.2g}" for _, own in shown],
    )
    return Chart("Failure rates, with 95 % bounds", Axis("Failures per turbine-year"), Axis("Subassembly"), [bars])


def cumulative_failures(result: Fields) -> Chart | None:
    if not (mean := result["mean_cumulative"]) or not mean["time"]:
        return None
    ages, marks = mean["time"], list[Band | Line]()
    if None not in mean["lower"]:
        marks.append(Band(ages, mean["lower"], mean["upper"], "95 % bounds", steps=True))
    marks.append(Line(ages, mean["value"], "logged", "steps"))
    if None not in mean["power_law"]:
        marks.append(Line(ages, mean["power_law"], "Crow-AMSAA"))
    return Chart("Mean cumulative failures", Axis("Age (years)"), Axis("Failures of a turbine", low=0), marks)


OF_AVAILABILITY = (availability_by_month, causes)
OF_FAILURE_RATES = (failure_rates, cumulative_failures)
