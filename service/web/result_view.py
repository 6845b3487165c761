"""A result, made ready to be shown."""

import base64
import json
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from service.analyses.catalogue import result_forms
from service.formats.number_format import figure
from service.plots.chart import Chart, Fields, charts, words
from service.plots.images import image

_MOST_FIGURES = 24
_MOST_BYTES = 200_000


@dataclass(frozen=True)
class Outcome:
    warnings: list[dict[str, str]]
    figures: list[tuple[str, str]]
    pictures: list[tuple[Chart, str]]
    """Each with the URL of its image."""
    tables: list[str]
    text: str | None
    """The whole result, unless it is too long for a page."""


def _written(value: object) -> str | None:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict) and {"mean", "std_error"} <= value.keys() and isinstance(value["mean"], float):
        error = value["std_error"]
        return figure(value["mean"], 4) + (f" ± {figure(error, 2)}" if error else "")
    if isinstance(value, float):
        return figure(value, 4)
    return f"{value:,}" if isinstance(value, int) else value if isinstance(value, str) else None


def _figures(fields: Fields) -> Iterator[tuple[str, str]]:
    """Yields a result's single values with their labels, and then those of small groups."""
    groups = {}
    for name, value in fields.items():
        if (text := _written(value)) is not None:
            yield words(name), text
        elif isinstance(value, dict) and not any(isinstance(inner, list) for inner in value.values()):
            groups[name] = [(key, text) for key, inner in value.items() if (text := _written(inner)) is not None]
    for name, group in groups.items():
        if len(group) <= 5:
            yield from ((f"{words(name)}: {words(key)}", text) for key, text in group)


def outcome(kind: str, result: bytes, url: str | None = None) -> Outcome:
    """Prepares a result for a page. One that is kept has a `url`; the pictures of any other travel in the page."""
    fields, (tables, plots) = json.loads(result), result_forms(kind)

    def source(name: str, chart: Chart) -> str:
        return (
            f"{url}?plot={name}"
            if url
            else "data:image/svg+xml;base64," + base64.b64encode(image(chart, fields)).decode()
        )

    return Outcome(
        warnings=fields["warnings"],
        figures=list(islice(_figures(fields), _MOST_FIGURES)),
        pictures=[(chart, source(name, chart)) for name, chart in charts(plots, fields).items()],
        tables=[name for name in tables if fields.get(name)],
        text=json.dumps(fields, indent=1, ensure_ascii=False) if len(result) <= _MOST_BYTES else None,
    )
