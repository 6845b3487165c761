"""Runs the requests on the pages in docs/methods, and compares the answers with those that the pages show.

A request is an `http` block: `POST /v1/...`, an empty line, and the JSON body. Its answer is the next block, in `json`.
An answer may leave out fields, and may cut a list short with a last item "...". Numbers must agree to the digits shown.
"""

import json
import re
from decimal import Decimal

import pytest

from tests.support.client import finished, ok, sampling_noise
from tests.support.processes import ROOT

PAGES = sorted(page for page in (ROOT / "docs/methods").glob("*.md") if page.stem != "validation")
EXAMPLE = re.compile(r"```http\nPOST (/v1/\S+)\n\n([^`]+)```(?:(?!```).)*```json\n([^`]+)```", re.DOTALL)


def differences(shown, actual, pointer=""):
    """Yields a line for each place where the answer that is shown is not an excerpt of the actual one."""
    if isinstance(shown, dict) and isinstance(actual, dict):
        for name, value in shown.items():
            if name in actual:
                yield from differences(value, actual[name], f"{pointer}/{name}")
            else:
                yield f"{pointer}/{name}: the answer has no such field"
    elif isinstance(shown, list) and isinstance(actual, list):
        if shown[-1:] == ["..."]:
            shown, actual = shown[:-1], actual[: len(shown) - 1]
        if len(shown) != len(actual):
            yield f"{pointer}: the page has {len(shown)} items, the answer {len(actual)}"
        for index, pair in enumerate(zip(shown, actual, strict=False)):
            yield from differences(*pair, f"{pointer}/{index}")
    elif not agrees(shown, actual, sampling_noise(pointer)):
        yield f"{pointer}: the page has {shown}, the answer {actual}"


def agrees(shown, actual, noise):
    if isinstance(shown, Decimal):
        half_a_digit = Decimal("0.5").scaleb(shown.as_tuple().exponent)
        return type(actual) in (int, float) and abs(Decimal(str(actual)) - shown) <= half_a_digit + abs(
            shown
        ) * Decimal(noise)
    return type(shown) is type(actual) and shown == actual


def with_digits(text):
    return json.loads(text, parse_float=Decimal, parse_int=Decimal)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_shows_the_answers_that_its_requests_get(http, page):
    text = page.read_text(encoding="utf-8")
    examples = EXAMPLE.findall(text)
    assert examples, "The page has no request with an answer."
    assert len(examples) == text.count("```http"), "A request is malformed, or has no answer."
    found = []
    for path, body, shown in examples:
        reply = http.post(path, json=json.loads(body))
        answer = finished(http, reply)["result"] if reply.status_code == 202 else ok(reply)
        found += differences(with_digits(shown), answer, f"{path} ")
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ('{"pf": 1.23e-4, "years": [1, "..."]}', True),
        ('{"pf": 1.24e-4}', False),
        ('{"pf": 1.230e-4}', False),
        ('{"pf": null}', False),
        ('{"beta": null}', False),
        ('{"years": [1]}', False),
        ('{"years": [1, 2, 3, "..."]}', False),
    ],
)
def test_only_a_true_excerpt_matches(shown, matches):
    assert (not list(differences(with_digits(shown), {"pf": 1.234e-4, "years": [1.0, 2.0]}))) == matches
