"""The OpenAPI document as a client's author reads it: descriptions, warning codes and example answers."""

import dataclasses
import re

import pytest
from pydantic import TypeAdapter

from service.analyses import runtime_estimates
from service.analyses.catalogue import CATALOGUE
from service.api.reference import example_answers
from service.api.reference.warning_codes import CODES
from service.api.reference.warning_meanings import MEANINGS
from service.server.application import _API
from tests.support.client import sampling_noise
from tests.support.emitted_warnings import all_codes, reachable_codes
from tests.support.example_answers import record
from tests.support.openapi_document import SPEC

SCHEMAS = SPEC["components"]["schemas"]
OPERATIONS = {operation["operationId"]: operation for own in SPEC["paths"].values() for operation in own.values()}
ROUTES = {route.name: route for router in _API for route in router.routes}
RECORD = "run `python -m tests.support.example_answers`"

# Reading the source cannot tell that these are in code which the analysis names, but whose warnings it never asks for,
NOT_ASKED_FOR = {"converter/constant-rate": {"unconfirmed_constant"}, "converter/reliability": {"unused_variable"}}
# or that these come with a result that is part of the request.
HANDED_IN = {"om/life-cycle": set(CODES["om_simulation"])}
# These depend on when a worker wakes, or on the last bits of an iteration.
UNSTEADY = {"started_at", "progress", "evaluations", "iterations"}


def described(part):
    return bool(part.get("description")) and not part["description"].startswith("By default `")


def objects_in(value, place=""):
    """Each JSON object inside a value, with its path."""
    if isinstance(value, dict):
        yield place, value
    if isinstance(value, dict | list):
        for key, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from objects_in(part, f"{place}/{key}")


def json_answers(operation):
    answers = operation["responses"].items()
    return {
        status: own["content"]["application/json"]
        for status, own in answers
        if "application/json" in own.get("content", {})
    }


def differences(stored, live, place):
    if isinstance(stored, dict) and isinstance(live, dict) and stored.keys() == live.keys():
        for key in stored.keys() - UNSTEADY:
            yield from differences(stored[key], live[key], f"{place}/{key}")
    elif isinstance(stored, list) and isinstance(live, list) and len(stored) == len(live):
        for index, pair in enumerate(zip(stored, live, strict=True)):
            yield from differences(*pair, f"{place}/{index}")
    elif isinstance(stored, str) and isinstance(live, str):  # a message or a date may round the other way
        if re.sub(r"[\d.]+", "0", stored) != re.sub(r"[\d.]+", "0", live):
            yield f"{place}: {stored!r} is now {live!r}"
    elif stored != (
        pytest.approx(live, rel=max(0.01, sampling_noise(place)), abs=1e-7) if type(live) in (int, float) else live
    ):
        yield f"{place}: {stored!r:.80} is now {live!r:.80}"


def test_every_operation_says_what_it_does():
    for name, operation in OPERATIONS.items():
        assert operation["summary"], name
        assert "\n" not in operation["summary"], name
        assert not operation["description"].startswith(("Scope:", "**")), name
        assert ("**Job.**" in operation["description"]) == ("202" in operation["responses"]), name


def test_an_analysis_has_its_docstrings_first_line_as_summary_and_the_rest_as_description():
    def function(request):
        """Computes a thing.

        Its formula is:

            y = x
        """

    analysis = dataclasses.replace(CATALOGUE["structural/form"], function=function)
    assert (analysis.summary, analysis.details) == ("Computes a thing.", "Its formula is:\n\n    y = x")
    for analysis in CATALOGUE.values():
        assert OPERATIONS[analysis.operation_id]["summary"] == analysis.summary
        assert analysis.details.strip() in OPERATIONS[analysis.operation_id]["description"]


def test_every_runtime_estimate_says_what_it_grows_with():
    estimates = {analysis.seconds for analysis in CATALOGUE.values()} - {runtime_estimates.negligible}
    assert [each for each in estimates if not (each.__doc__ or "").startswith("The estimate")] == []


def test_every_parameter_has_a_description():
    parameters = [(name, each) for name, own in OPERATIONS.items() for each in own.get("parameters", [])]
    assert [(name, each["name"]) for name, each in parameters if not described(each)] == []


def test_every_schema_has_a_description():
    assert [name for name, schema in SCHEMAS.items() if not described(schema)] == []


def test_every_property_has_a_description():
    schemas = [(place, part) for place, part in objects_in(SPEC) if part.get("type") == "object"]
    fields = [(f"{place}/{name}", own) for place, part in schemas for name, own in part.get("properties", {}).items()]
    assert [place for place, own in fields if not described(own)] == []


def test_the_warning_codes_with_a_meaning_are_those_in_the_source():
    assert set(MEANINGS) == all_codes(), "see service/api/reference/warning_meanings.py"
    assert {code for own in CODES.values() for code in own} == set(MEANINGS)


@pytest.mark.parametrize("path", CATALOGUE)
def test_an_analysis_lists_the_warnings_that_its_source_can_give(path):
    analysis = CATALOGUE[path]
    found = reachable_codes(analysis.function.__module__, analysis.function.__name__)
    expected = found - NOT_ASKED_FOR.get(path, set()) | HANDED_IN.get(path, set())
    assert set(CODES[analysis.operation_id]) == expected, "see service/api/reference/warning_codes.py"


def test_every_answer_with_warnings_has_its_codes_listed():
    warning = set()
    for name, operation in OPERATIONS.items():
        for answer in json_answers(operation).values():
            full = answer["schema"].get("anyOf", [answer["schema"]])[0]  # a push has a minimal answer too
            if "warnings" in SCHEMAS.get(full.get("$ref", "").rpartition("/")[2], {}).get("properties", {}):
                warning.add(name)
                assert "**Warnings.**" in operation["description"], name
                shown = answer["examples"]["recorded"]["value"].get("warnings", [])
                assert {notice["code"] for notice in shown} <= set(CODES[name]), name
    assert warning == set(CODES)


def test_every_json_answer_has_an_example_that_fits_its_model():
    for name, operation in OPERATIONS.items():
        for status, answer in json_answers(operation).items():
            assert "examples" in answer, f"{name} {status}: {RECORD}"
            model = ROUTES[name].responses.get(int(status), {}).get("model") or ROUTES[name].response_model
            TypeAdapter(model or dict).validate_python(answer["examples"]["recorded"]["value"])


def test_the_example_answers_are_near_the_live_ones(tmp_path):
    stored = {file.stem: example_answers.load(file.stem) for file in example_answers.FOLDER.glob("*.json")}
    live = record(tmp_path)
    assert stored.keys() == live.keys(), RECORD
    assert [found for name in live for found in differences(stored[name], live[name], name)] == [], RECORD
