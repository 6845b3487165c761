"""Plots of replacement policies, inspection plans, the cost of energy and risk worksheets."""

from dataclasses import replace

from engine.decisions.risk_matrix import CLASS_EDGES, RISK_MATRIX
from service.formats.number_format import figure, power_of_ten
from service.plots.chart import (
    MONEY,
    MOST_BARS,
    Axis,
    Bars,
    Chart,
    Fields,
    Line,
    Mark,
    Matrix,
    Ranges,
    Rule,
    ranked_bars,
    words,
)

_MEASURES = {
    "cpn": f"Cost priority number ({MONEY} a year)",
    "rpn": "Risk priority number (–)",
    "criticality": "Criticality (–)",
}
_APPRAISALS = (
    ("lpc_with_risk_per_mwh", "Levelised production cost, with the risk of collapse", f"{MONEY} per MWh"),
    ("lpc_per_mwh", "Levelised production cost", f"{MONEY} per MWh"),
    ("total_cost", "Life-cycle cost", MONEY),
)


def policies(result: Fields) -> Chart | None:
    costs = {words(name): policy["cost_per_year"] for name, policy in result["policies"].items()}
    return ranked_bars(
        "Replacement policies at their best", Axis(f"Cost ({MONEY} a year)"), "Policy", costs, ",.0f", lowest_first=True
    )


def cost_by_age(result: Fields) -> Chart | None:
    curves = {
        name: own["curve"] for name, own in result["policies"].items() if name in ("age", "calendar") and own["curve"]
    }
    if not curves:
        return None
    plain = result["policies"]["run_to_failure"]["cost_per_year"]
    marks: list[Mark] = [
        *(Line(curve["setting"], curve["cost_per_year"], f"by {name}") for name, curve in curves.items()),
        Rule("run to failure", y=[plain]),
    ]
    return Chart(
        "Cost against the time of replacement",
        Axis("Age or interval (years)", low=0),
        Axis(f"Cost ({MONEY} a year)", low=0, high=2 * plain),
        marks,
    )


def inspection_plan(result: Fields) -> Chart:
    plans = {"best plan": result["best"], "without inspection": result["without_inspection"]}
    marks: list[Mark] = [
        Line(range(1, len(plan["annual_pf"]) + 1), plan["annual_pf"], f"{name}: cost {figure(plan['cost'])}", "joined")
        for name, plan in plans.items()
        if plan
    ]
    marks.append(Rule("inspection", x=result["best"]["years"] if result["best"] else []))
    return Chart(
        "What inspections achieve",
        Axis("Year in service", "whole"),
        Axis("Annual failure probability (–)", "log"),
        marks,
    )


def cost_of_energy(result: Fields) -> Chart | None:
    """Charts the LCOE with the cost of collapse, or the life-cycle cost if some alternative produces no energy."""
    alternatives = result["alternatives"]
    # A stored result may lack the first measure.
    field, title, unit = next(measure for measure in _APPRAISALS if all(own.get(measure[0]) for own in alternatives))
    costs = {own["name"]: own[field] for own in alternatives}
    means = {name: cost["mean"] for name, cost in costs.items()}
    chart = ranked_bars(title, Axis(f"Cost ({unit})"), "Alternative", means, lowest_first=True)
    if not chart or not isinstance(bars := chart.marks[0], Bars):
        return None
    low, high = ([costs[name][end] for name in bars.names] for end in ("p10", "p90"))
    spread = Ranges(range(len(bars.names)), bars.values, low, high, "P10 to P90")
    names = [f"{name}: {note}" for name, note in zip(bars.names, bars.notes, strict=True)]
    return replace(chart, marks=[Bars(names, bars.values, [""] * len(names)), spread])


def risk_matrix(result: Fields) -> Chart:
    edges = [power_of_ten(edge) for edge in CLASS_EDGES]
    columns = [f"{k}\n{edge}" for k, edge in enumerate([f"< {edges[0]}", *(f"≥ {edge}" for edge in edges)], 1)]
    matrix = Matrix(columns, ["negligible 1", "2", "3", "4", "catastrophic 5"], result["matrix"], RISK_MATRIX)
    return Chart(
        "Risk matrix: number of failure modes",
        Axis("Class, and its annual probability (–)"),
        Axis("Severity (class)"),
        [matrix],
    )


def pareto(result: Fields) -> Chart:
    modes, measure = result["modes"][:MOST_BARS], result["ranked_by"]
    bars = Bars(
        [f"{mode['component']}: {mode['failure_mode']}" for mode in modes],
        [mode[measure] for mode in modes],
        [""] * len(modes),
        [mode["cumulative_share"] for mode in modes],
    )
    what = "Failure mode" + (
        f" (the first {MOST_BARS} of {len(result['modes'])})" if result["modes"][MOST_BARS:] else ""
    )
    return Chart("Pareto chart of the failure modes", Axis(_MEASURES[measure]), Axis(what), [bars])


def novelty(result: Fields) -> Chart | None:
    categories = [(own["name"], own["category"]) for own in result["components"]]
    return ranked_bars(
        "Technology categories", Axis("Category (1 is proven, 4 is new)", "whole"), "Component", categories
    )
