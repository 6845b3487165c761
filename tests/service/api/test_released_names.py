"""A program that was written against a release keeps working, and that release's results still fit their models."""

import json

import pytest

from tests.stored.public_names import public_names
from tests.support.openapi_document import DOCUMENT
from tests.support.processes import ROOT


@pytest.mark.parametrize("file", sorted((ROOT / "tests/stored").glob("names-*.json")), ids=lambda file: file.name)
def test_no_name_is_gone_and_no_field_has_become_required(file):
    then, now = json.loads(file.read_text("utf-8")), public_names(json.loads(DOCUMENT.read_text("utf-8")))
    assert then["kept"].keys() - now["kept"].keys() == set()
    assert [
        (owner, name) for owner, own in then["kept"].items() for name in own if name not in now["kept"][owner]
    ] == []
    assert [
        (schema, name)
        for schema, own in then["required"].items()
        for name in now["required"][schema]
        if name not in own
    ] == []
