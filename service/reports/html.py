"""A farm's report as one HTML file, which loads nothing and so can be mailed."""

import base64
from functools import cache
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from engine.turbines.farm_reliability import wear_out_forecast
from service.plots import downtime_plots, turbine_plots
from service.plots.chart import Chart, charts, words
from service.plots.images import image
from service.reports.cells import percent, rate
from service.reports.farm_report import ACTIONS, SPARES_NOTE, FarmReport

_MOST_HOT_PLOTS = 6


@cache
def _template() -> Template:
    templates = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"words": words, "percent": percent, "rate": rate}
    return templates.get_template("farm_report.html")


def _pictures(*charts: Chart | None) -> list[tuple[str, str]]:
    """Draws the report's plots, each with its title and without warnings, which the report lists itself."""
    return [
        (chart.title, "data:image/svg+xml;base64," + base64.b64encode(image(chart, {"warnings": []})).decode())
        for chart in charts
        if chart
    ]


def report_html(report: FarmReport) -> str:
    hot = sorted(
        ((name, sensor) for name, turbine in report.turbines.items() for sensor in turbine.runs_hot),
        key=lambda pair: -pair[1].excess_k,
    )
    logged = report.logs.availability.model_dump(mode="json", include={"months", "causes"}) if report.logs else None
    return _template().render(
        report=report,
        farm=report.farm,
        actions=ACTIONS,
        spares_note=SPARES_NOTE,
        version=version("windrel"),
        hot_plots=_pictures(*(turbine_plots.excess_temperature(*pair) for pair in hot[:_MOST_HOT_PLOTS])),
        wear_plots=_pictures(
            turbine_plots.design_life_used(report.turbines),
            turbine_plots.wear_outs(wear_out_forecast(report.records.values())),
        ),
        log_plots=_pictures(*charts(downtime_plots.OF_AVAILABILITY, logged).values()) if logged else [],
        risk_plots=_pictures(turbine_plots.failures(report.farm), turbine_plots.money_at_risk(report.farm)),
    )
