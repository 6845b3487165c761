"""A chart with its result's warnings, as an image."""

from service.plots.chart import Chart, Fields, warning_codes


def image(chart: Chart, result: Fields, form: str = "svg") -> bytes:
    """Draws the chart as `svg`, `png` or `pdf`."""
    from service.plots.drawing import draw  # half a second, which a service that draws nothing is spared

    return draw(chart, warning_codes(result), form)
