"""Plots of cracks, load cycles and damage."""

import numpy as np

from service.plots.chart import Axis, Chart, Columns, Fields, Line, Mark, Rule, ranked_bars, words


def crack_size(result: Fields) -> Chart | None:
    if not (sizes := result["sizes"]):
        return None
    marks: list[Mark] = [
        Line(sizes["year"], sizes["size_mm"], "crack"),
        Rule("critical size", y=[result["critical_size_mm"]]),
    ]
    return Chart("Crack growth", Axis("Time (years)", low=0), Axis("Crack size (mm)", "log"), marks)


def cycles(result: Fields) -> Chart | None:
    if bins := result["histogram"]:
        columns = Columns(bins["range_from"], bins["range_to"], bins["count"])
    elif ranges := result["cycles"]["range"]:
        counts, edges = np.histogram(ranges, 20, (0, max(ranges)), weights=result["cycles"]["count"])
        columns = Columns(edges[:-1].tolist(), edges[1:].tolist(), counts.tolist())
    else:
        return None
    if not (most := max(columns.height)):
        return None
    count = Axis("Cycles", "log", low=0.3) if most > 50 else Axis("Cycles")
    return Chart(
        "Rainflow cycles", Axis(f"Range ({result.get('unit') or 'in the unit of the load'})"), count, [columns]
    )


def damage_by_law(result: Fields) -> Chart | None:
    laws = [(words(law["kind"]), law["damage"]) for law in (result, *result["compared"])]
    return ranked_bars("Damage by life model", Axis("Miner's sum (–)"), "Life model", laws)
