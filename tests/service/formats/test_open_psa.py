import json
import math
import random
import re

import pytest

from engine.base import AnalysisError
from engine.systems import FaultTreeRequest, fault_tree
from service.formats import json_body, open_psa
from service.formats.problems import Problem
from tests.support.processes import windrel

LOGIC = """<opsa-mef name="plant"><define-fault-tree name="cooling">
  <define-gate name="top"><or><gate name="cooling.a.lost"/><gate name="b.lost"/><gate name="pumps"/></or></define-gate>
  <define-gate name="pumps"><and><basic-event name="p1"/><basic-event name="p2"/></and></define-gate>
  <define-component name="a" role="private">
    <define-gate name="lost"><or><event name="valve"/><house-event name="isolated"/></or></define-gate>
    <define-basic-event name="valve"><parameter name="q"/></define-basic-event>
    <define-parameter name="q"><mul><int value="2"/><float value="0.05"/></mul></define-parameter>
  </define-component>
  <define-component name="b">
    <define-gate name="lost" role="private"><event name="valve" type="basic-event"/></define-gate>
  </define-component>
  <define-basic-event name="valve"><label>Its probability is in the other file</label></define-basic-event>
</define-fault-tree></opsa-mef>"""
DATA = """<opsa-mef><model-data>
  <define-basic-event name="valve"><parameter name="q"/></define-basic-event>
  <define-parameter name="q"><switch>
    <case><bool value="false"/><float value="1"/></case>
    <exponential><parameter name="rate"/><system-mission-time unit="hours"/></exponential>
  </switch></define-parameter>
  <define-parameter name="rate" unit="years-1">
    <uniform-deviate><float value="0.1"/><float value="0.3"/></uniform-deviate></define-parameter>
  <define-house-event name="isolated"/>
</model-data>
<define-CCF-group name="both" model="alpha-factor">
  <members><basic-event name="p1"/><basic-event name="p2"/></members>
  <distribution><float value="0.11"/></distribution>
  <factors><factor level="2"><float value="0.1"/></factor><factor level="1"><float value="0.9"/></factor></factors>
</define-CCF-group></opsa-mef>"""
PROBABILITY = 1 - 0.9 * math.exp(-0.1) * (1 - 0.09**2) * 0.98
"""Over half a year."""


def solve(*files):
    raw = open_psa.zipped({f"model/{k}.xml": text.encode() for k, text in enumerate(files)} | {"README.txt": b"Notes"})
    return fault_tree(json_body.validate(FaultTreeRequest, open_psa.to_request(raw) | {"mission_time_h": 4383}))


def test_a_model_in_two_files_with_components_units_and_a_group():
    result = solve(LOGIC, DATA.replace("<model-data>", '<include file="../model/0.xml"/><model-data>'))
    assert result.probability == pytest.approx(PROBABILITY)
    assert set(result.importance.name) == {"cooling.a.valve", "valve", "p1", "p2", "common(p1, p2)"}
    assert not result.warnings


def test_run_takes_a_folder_and_the_options_of_a_model(tmp_path):
    (tmp_path / "logic.xml").write_text(LOGIC)
    (tmp_path / "data.XML").write_text(DATA, "utf-16")
    done = windrel("run", "systems/fault-tree", tmp_path, "-o", "mission_time_h=4383", "-o", "top=top")
    assert json.loads(done.stdout)["probability"] == pytest.approx(PROBABILITY)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("<imply>{a}{b}</imply>", 1 - 0.1 * 0.8),
        ("<iff>{a}{b}</iff>", 0.02 + 0.72),
        ("<nand>{a}{b}</nand>", 0.98),
        ("<nor>{a}{b}</nor>", 0.72),
        ('<cardinality min="1" max="1">{a}{b}</cardinality>', 0.26),
        ('<cardinality min="0" max="1">{a}{b}</cardinality>', 0.98),
        ('<and>{a}<constant value="true"/><or>{b}<constant value="false"/></or></and>', 0.02),
    ],
)
def test_the_connectives(formula, expected):
    gate = f'<define-gate name="top">{formula}</define-gate>'.format(a='<event name="a"/>', b='<event name="b"/>')
    event = '<define-basic-event name="{}"><float value="{}"/></define-basic-event>'
    tree = f'<define-fault-tree name="t">{gate}{event.format("a", 0.1)}{event.format("b", 0.2)}</define-fault-tree>'
    assert solve(f"<opsa-mef>{tree}</opsa-mef>").probability == pytest.approx(expected)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('unit="years-1"', 'unit="days-1"', "'days-1'"),
        ('unit="years-1"', 'units="years-1"', "attribute 'units'"),
        ('<event name="valve"/>', '<event name="valve" negated="true"/>', "attribute 'negated'"),
        ('role="private">', 'role="secret">', "'secret'"),
        ('<float value="0.11"/>', '<float value="0.11">0.2</float>', "text '0.2'"),
        ('"0.11"', '"0,11"', "decimal point"),
        ('<float value="0.11"/>', '<extern-function name="f"/>', "<extern-function>"),
        ("<model-data>", '<define-event-tree name="e"/><model-data>', "<define-event-tree>"),
        ("<model-data>", '<include file="more.xml"/><model-data>', "'more.xml'"),
        ('level="2"', 'level="3"', "levels from 1"),
        ('model="alpha-factor"', 'model="gamma"', "'gamma'"),
        ('<gate name="b.lost"/>', '<gate name="lost"/>', "'lost' is neither"),
        ('<house-event name="isolated"/>', '<house-event name="isolate"/>', "Did you mean 'isolated'"),
        ("<label>Its probability is in the other file</label>", '<float value="0.1"/>', "defined twice"),
        ('<int value="2"/>', "<neg>" * 2000 + '<int value="2"/>' + "</neg>" * 2000, "nests deeper"),
        ("</model-data>", "", "'model/1.xml' is not well-formed"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_not_understood_is_refused_by_name(old, new, cause):
    with pytest.raises(Problem, match=re.escape(cause)):
        solve(LOGIC.replace(old, new), DATA.replace(old, new))


def test_a_zip_that_is_damaged_or_too_large():
    whole = open_psa.zipped({"logic.xml": LOGIC.encode()})
    for raw, cause in [
        (whole[:-30], "damaged"),
        (whole.replace(b"cooling", b"heating"), "damaged"),
        (open_psa.zipped({}), "no gate"),
        (open_psa.zipped({f"{k}.xml": b"" for k in range(1001)}), "1000 files"),
    ]:
        with pytest.raises(Problem, match=cause):
            open_psa.to_request(raw)


def mutated(text, rng):
    """Put one tag's name, or one attribute's value, in the place of another."""
    pattern, more = rng.choice([(r"(?<=<)[\w-]+", []), (r'(?<==")[^"]*', ["", "-1", "0", "1e308", "nan", "9" * 5000])])
    found = re.findall(pattern, text)
    old, new = rng.choice(found), rng.choice(found + more)
    return re.sub(rf'(?<=[</"]){re.escape(old)}(?=[ />"])', new, text)


def test_a_mutated_model_is_solved_or_refused():
    solved = 0
    for seed in range(150):
        try:
            result = solve(*mutated(f"{LOGIC}|{DATA}", random.Random(seed)).split("|"))
        except (Problem, AnalysisError):
            continue
        solved += 1
        assert 0 <= result.probability <= 1
    assert solved
