"""A large body gives the same request, or the same refusal, whether its lists are decoded as lists or as arrays."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from engine.structural import FormRequest
from service.fleet.uploads import History
from service.formats import json_body, json_columns
from service.formats.problems import Problem

TIMES = ", ".join(f'"2024-03-01T00:{minute:02}:00+01:00"' for minute in range(30))
VALUES = ", ".join(f"{value}.5" for value in range(30))


@pytest.fixture(autouse=True, scope="module")
def _small_counts_as_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(json_body, "_LARGE", 0)
        patch.setattr(json_columns, "PIECE", 20)
        yield


def body(times=TIMES, values=VALUES):
    return f'{{"time": [{times}], "channels": {{"a]": [{values}]}}}}'.encode()


def outcome(raw, model):
    try:
        return json_body.validate(History, json_body.decode(raw, model)).model_dump_json()
    except Problem as problem:
        return problem.to_json()


def test_columns_come_as_arrays_only_for_a_model_that_takes_no_other_list():
    decoded = json_body.decode(body(), History)
    assert np.array_equal(decoded["channels"]["a]"], np.arange(30) + 0.5)
    assert np.array_equal(decoded["time"], np.datetime64("2024-02-29T23:00") + np.arange(30))
    assert decoded["channels"]["a]"].dtype == np.float64
    assert json_body.decode(body(), FormRequest) == json.loads(body())


@pytest.mark.parametrize(
    "item",
    ["null", "true", "NaN", "1e101", "9" * 400, "", "01", "[1]", "{}", '"1,5"', '"]"', '"2024-03-01T01:00:00,5"'],
)
def test_an_odd_item_has_the_same_outcome_wherever_it_stands(item):
    for name, sound in (("times", TIMES.split(", ")), ("values", VALUES.split(", "))):
        for place in (0, 4, 5, 29):
            raw = body(**{name: ", ".join([*sound[:place], item, *sound[place + 1 :]])})
            assert outcome(raw, History) == outcome(raw, None)


@given(st.integers(0, len(body()) - 1), st.sampled_from([b"", *(bytes([mark]) for mark in b'[]{},":e- ')]))
def test_a_damaged_text_has_the_same_outcome(place, mark):
    raw = body()[:place] + mark + body()[place + 1 :]
    assert outcome(raw, History) == outcome(raw, None)


def test_a_repeated_name_is_still_refused():
    assert "appears twice" in outcome(body().replace(b'"channels"', b'"time"'), History)
