"""Plots of a converter's failure rates."""

from service.plots.chart import Axis, Chart, Fields, Line, Mark, ranked_bars
from service.plots.system_plots import YEARS


def bathtub(result: Fields) -> Chart:
    curves = result["curves"]
    causes = {"failure_rate": "total", "constant_rate": "constant", "wear_out_rate": "wear-out", "early_rate": "early"}
    # Where a bounded life ends, the rate grows without limit and would flatten the rest of the curve.
    shown = max(sum(surviving > 1e-12 for surviving in curves["reliability"]), 2)
    marks: list[Mark] = [
        Line(curves["year"][:shown], curves[name][:shown], label) for name, label in causes.items() if any(curves[name])
    ]
    return Chart("Bathtub curve of the converter", YEARS, Axis("Failure rate (per year)", low=0), marks)


def failure_rates(result: Fields) -> Chart | None:
    rates = {f"{own['count']} × {name}": own["count"] * own["rate_fit"] for name, own in result["devices"].items()}
    return ranked_bars("Constant failure rate by device", Axis("Failure rate (FIT)"), "Devices", rates, ",.0f")
