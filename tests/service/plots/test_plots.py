import json
import math
from xml.etree import ElementTree

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from service.analyses.catalogue import CATALOGUE
from service.formats.number_format import figure
from service.plots.chart import Axis, Band, Bars, Chart, Line, Rule, charts
from service.plots.images import image
from service.web.result_view import outcome
from tests.support.client import Turbine, example, finished, normal, ok, problem
from tests.support.processes import ROOT, windrel

SVG = {"accept": "image/svg+xml"}
QUIET = {"warnings": []}


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")]


def result_of(path, body):
    analysis = CATALOGUE[path]
    return json.loads(analysis.function(analysis.request_type.model_validate(body)).model_dump_json())


@pytest.mark.parametrize("path", [path for path in CATALOGUE if path != "risk/hazop"])
def test_every_plot_is_drawn_with_its_title_and_both_axes_and_is_documented(path):
    body = example(CATALOGUE[path].examples[0])
    result = result_of(path, body | {name: few for name, few in (("replications", 2), ("lives", 2000)) if name in body})
    found = charts(CATALOGUE[path].plots, result)
    assert outcome(path, json.dumps(result).encode(), "url").pictures
    assert CATALOGUE[path].plots[0].__name__ in found
    for name, chart in found.items():
        shown = " ".join(texts(image(chart, result)))
        assert all(label and label in shown for label in (chart.title, chart.x.label, chart.y.label))
        assert all(notice["code"] in shown for notice in result["warnings"])
        assert f"`{name}`" in (ROOT / "docs/reference/pages.md").read_text()


def test_importance_factors_show_the_closed_form(http):
    body = {"limit_state": "R - S", "variables": {"R": normal(20, 3), "S": normal(5, 4)}}
    reply = http.post("/v1/structural/form", json=body, headers=SVG)
    assert reply.headers["content-type"] == "image/svg+xml"
    assert {"Importance factors at β = 3", "α = +0.80", "α = −0.60"} <= set(texts(reply.content))


def test_a_weibull_fit_is_a_straight_line_on_its_paper():
    result = result_of("life/fit", example("life-fit"))
    svg = ElementTree.fromstring(image(charts(CATALOGUE["life/fit"].plots, result)["probability_paper"], result))
    line = next(node for node in svg.iter() if "stroke: #0b63a8" in node.get("style", "")).get("d")
    x, y = zip(*(map(float, point.split()) for point in line[1:].split("L")), strict=True)
    assert len(x) == 11
    assert y == pytest.approx([y[0] + (y[-1] - y[0]) * (at - x[0]) / (x[-1] - x[0]) for at in x], abs=1e-3)


def test_plots_are_chosen_by_name_also_of_jobs_and_components(http):
    job = finished(
        http, http.post("/v1/risk/fmeca", json=example("fmeca-drive-train"), headers={"prefer": "respond-async"})
    )
    path = f"/v1/jobs/{job['id']}/result"
    assert "Risk matrix: number of failure modes" in texts(http.get(path, headers=SVG).content)
    assert "Pareto chart of the failure modes" in texts(http.get(path, params={"plot": "pareto"}).content)
    assert "risk_matrix, pareto" in problem(http.get(path, params={"plot": "pie"}), 406)["detail"]
    assert ok(http.get(path, headers={"accept": "application/json, image/svg+xml;q=0.5"})) == job["result"]
    turbine = Turbine(http)
    assert problem(http.get(f"{turbine.component}/reliability", headers=SVG), 406)["code"] == "no_plot"
    turbine.push(range(3), [0, 10, 0])
    assert http.get(f"{turbine.component}/trend", headers=SVG).headers["windrel-warnings"] == "short_record"


def test_run_draws_what_the_route_does(http, tmp_path):
    done = windrel("run", "life/fit", ROOT / "examples/life-fit.json", "--plot", tmp_path / "a.svg")
    assert json.loads(done.stdout)["failures"] == 8
    assert (tmp_path / "a.svg").read_bytes() == http.post("/v1/life/fit", json=example("life-fit"), headers=SVG).content


def test_users_text_stays_text():
    names = ["<script>a</script>", r"$\frac{$", "風車 & ]]>", "bell\x07\ud800"]
    shown = texts(image(Chart("t", Axis("x"), Axis("y"), [Bars(names, [4, 3, 2, 1], [""] * 4)]), QUIET))
    assert {*names[:3], "bell"} <= set(shown)


numbers = st.lists(st.none() | st.floats(allow_nan=False, allow_infinity=False), min_size=3, max_size=3)


@settings(max_examples=12)
@given(
    numbers,
    numbers,
    st.sampled_from(["linear", "log", "whole"]),
    st.sampled_from(["percent", "log", "weibull", "normal"]),
)
def test_any_numbers_can_be_drawn(x, y, across, up):
    chart = Chart(
        "title",
        Axis("x", across),
        Axis("y", up, low=0 if up == "percent" else None),
        [Line(x, y), Band(x, y, x), Rule("r", y=y[:1])],
    )
    assert "title" in texts(image(chart, QUIET))


@given(st.floats(-1e300, 1e300).filter(lambda value: abs(value) > 1e-300))
def test_a_figure_reads_back_to_three_digits_and_never_as_certain(value):
    plain = figure(value).translate(str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")).replace("×10", "e")
    assert math.isclose(float(plain), value, rel_tol=5.1e-3)
    assert not (value < 1 and plain == "1")
