"""Plots of limit states and their systems."""

from dataclasses import replace

from service.formats.number_format import figure
from service.plots.chart import (
    TIME,
    Axis,
    Band,
    Bars,
    Chart,
    Fields,
    Line,
    Mark,
    Rule,
    ranked_bars,
    sorted_line,
    words,
)

_BETA = "Reliability index β (–)"
_PF = "Failure probability (–)"


def _target(verdict: Fields | None, along: str) -> list[Rule]:
    return [Rule(f"target β = {verdict['beta']:.3g}", **{along: [verdict["beta"]]})] if verdict else []


def _at(beta: float | None) -> str:
    return "" if beta is None else f" at β = {figure(beta)}"


def importance(result: Fields) -> Chart | None:
    form = result.get("form") if "alpha" not in result else result
    if not form:
        return None
    alpha, beta = form["alpha"], form["beta"] if "beta" in form else form["form"]["beta"]
    shares = form.get("importance") or {name: value**2 for name, value in alpha.items()}
    chart = ranked_bars(
        f"Importance factors{_at(beta)}", Axis("Share of the uncertainty (%)", "percent"), "Variable", shares
    )
    if chart and isinstance(bars := chart.marks[0], Bars):
        notes = [f"α = {alpha[name]:+.2f}" for name in bars.names]
        return replace(chart, marks=[replace(bars, notes=notes)])
    return None


def convergence(result: Fields) -> Chart:
    # A job that an earlier version ran has its end alone.
    run = result.get("convergence") or {name: [result[name]] for name in ("samples", "pf", "pf_lower", "pf_upper")}
    floor = min((value for value in (*run["pf"], *run["pf_upper"], result["pf_lower"]) if value), default=1.0) / 5
    lower = [max(value or 0.0, floor) for value in run["pf_lower"]]
    form = [Rule(f"FORM: {figure(result['form']['pf'])}", y=[result["form"]["pf"]])] if result["form"] else []
    found = f"pf = {figure(result['pf'])}" if result["pf"] else f"pf below {figure(result['pf_upper'])}"
    return Chart(
        f"Convergence of {words(result['method'])}: {found}".replace("monte carlo", "Monte Carlo"),
        Axis("Evaluations of the limit state", "log"),
        Axis(_PF, "log"),
        [
            Line(run["samples"], run["pf"], "estimate"),
            Band(run["samples"], lower, run["pf_upper"], "95 % interval"),
            *form,
        ],
    )


def _betas(title: str, what: str, betas: list[tuple[str, float | None]], system: Fields) -> Chart | None:
    chart = ranked_bars(title, Axis(_BETA), what, betas, ".2f", lowest_first=True)
    return chart and replace(chart, marks=[*chart.marks, *_target(system["target"], "x")])


def elements(result: Fields) -> Chart | None:
    betas = list(zip(result["elements"]["name"], result["elements"]["beta"], strict=True))
    return _betas(f"Elements of the system{_at(result['beta'])}", "Limit state", betas, result)


def members(result: Fields) -> Chart | None:
    betas = [(member["name"], member["beta"]) for member in result["members"]]
    return _betas(f"Members of the structure{_at(result['system']['beta'])}", "Member", betas, result["system"])


def beta_over_time(result: Fields) -> Chart | None:
    if (own := result.get("reliability", result)) is None:
        return None
    line, target = own["timeline"], own.get("target_beta")
    marks: list[Line | Rule] = [
        Line(line["time"], line["beta"], "cumulative"),
        Line(line["time"], line["annual_beta"], "in one year, given survival"),
    ]
    marks += _target(None if target is None else {"beta": target}, "y")
    if own["target_time"] is not None:
        marks.append(Rule(f"missed from {figure(own['target_time'])}", x=[own["target_time"]]))
    return Chart(
        "Reliability index over time", Axis(TIME if own is result else "Time (years)", low=0), Axis(_BETA), marks
    )


def sweep(result: Fields) -> Chart | None:
    if not (swept := result["sweep"]):
        return None
    line = sorted_line(swept["value"], swept["beta"])
    marks: list[Mark] = [line, *_target(result["form"]["target"], "y")]
    return Chart("Reliability against the swept constant", Axis("Value (in the request's unit)"), Axis(_BETA), marks)


def update(result: Fields) -> Chart:
    betas = [result["prior_beta"], result["beta"]]
    bars = Bars(["before", "given the events"], betas, [f"pf {figure(result[pf], 2)}" for pf in ("prior_pf", "pf")])
    return Chart("What the events change", Axis(_BETA), Axis("Knowledge"), [bars, *_target(result["target"], "x")])


def contributions(result: Fields) -> Chart | None:
    bins = result["bins"]
    names = [
        f"{mode}, {low:g}{'+' if high is None else f'–{high:g}'} m/s, {position:g}°"
        for mode, low, high, position in zip(
            bins["mode"], bins["wind_from_m_s"], bins["wind_to_m_s"], bins["position_deg"], strict=True
        )
    ]
    share, shares = (
        Axis("Share of the failure probability (%)", "percent"),
        list(zip(names, bins["share"], strict=True)),
    )
    return ranked_bars("Where a grid loss does harm", share, "Mode, wind, position", shares, ".1%")
