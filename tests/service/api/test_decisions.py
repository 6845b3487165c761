import json
import os
import re
import subprocess

import pytest

from benchmarks.processes import WINDREL
from service.plots import decision_plots
from tests.support.client import codes, example, finished, ok
from tests.support.processes import ROOT


def test_a_hazop_sheet_is_filled_in_and_feeds_the_fmeca(http):
    blank = http.post("/v1/risk/hazop", json=example("hazop-cooling"), headers={"Accept": "text/csv"}).text
    header, *rows = (line.split(",") for line in blank.splitlines())
    assert len(rows) == 2 * 2 * 4 + 2
    rows[4][header.index("severity")], rows[4][header.index("probability_class")] = "4", "4"
    uid = ok(http.post("/v1/datasets", content="\n".join(map(",".join, [header, *rows]))))["id"]
    result = ok(
        http.post("/v1/risk/fmeca", json={"worksheet": {name: {"dataset": uid, "column": name} for name in header}})
    )
    assert [(mode["failure_mode"], mode["risk"]) for mode in result["modes"]] == [
        ("no pump speed during start-up", "high")
    ]
    assert "unrated" in codes(result)


def test_a_finished_simulation_feeds_the_life_cycle(http):
    run = finished(http, http.post("/v1/om/simulation", json=example("om-two-10mw", replications=2, years=3)))["result"]
    request = {
        "years": 3,
        "interest_rate": 0,
        "price_per_mwh": 1,
        "alternatives": {"a": {"initial_cost": 5, "om_result": run}},
    }
    (appraisal,) = ok(http.post("/v1/om/life-cycle", json=request))["alternatives"]
    assert appraisal["benefit"] == pytest.approx(3 * run["energy_mwh_per_year"]["mean"])
    assert appraisal["om_cost"] == pytest.approx(sum(run["by_year"]["direct_cost"]["mean"]))


def test_the_guide_runs_as_written(server, tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/tutorials/converter-replacement.md").read_text(), re.DOTALL)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / ".venv").symlink_to(os.path.dirname(os.path.dirname(WINDREL)))
    script = "\necho\necho ====\n".join(blocks).replace("http://127.0.0.1:8000", server.url)
    output = subprocess.check_output(
        ["sh", "-e", "-c", script], cwd=tmp_path, text=True, env=os.environ | {"no_proxy": "*"}
    )
    _, pushed, inspected, policies, replaced = (
        json.loads(part.strip().splitlines()[-1]) for part in output.split("====")
    )
    before, after = pushed["components"]["diode"], inspected["components"][0]
    assert after["replacement_date"] < before["replacement_date"]
    assert after["money_at_risk"] > before["money_at_risk"]
    assert policies["policies"][policies["best"]]["saving"] > 0
    assert replaced["replaced_part"]["damage"] > 0


def test_costs_without_energy_are_ranked_and_plotted(http):
    pumps = {"a": {"initial_cost": 100, "om_cost": 20}, "b": {"initial_cost": 200, "om_cost": 5, "salvage_value": 10}}
    result = ok(http.post("/v1/om/life-cycle", json={"years": 20, "interest_rate": 0, "alternatives": pumps}))
    assert [(own["name"], own["total_cost"]["mean"]) for own in result["alternatives"]] == [("b", 290), ("a", 500)]
    assert decision_plots.cost_of_energy(result).marks[0].values == (290, 500)


def test_a_rate_in_per_cent_is_refused_with_the_right_value(http):
    answer = http.post("/v1/om/replacement", json=example("replacement-gearbox", interest_rate=7))
    (error,) = answer.json()["errors"]
    assert (answer.status_code, error["pointer"]) == (422, "/interest_rate")
    assert "0.07" in error["detail"]
