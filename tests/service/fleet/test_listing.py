import pytest

from tests.support.client import Turbine, ok, unique_name


@pytest.fixture(scope="module")
def fleet(http):
    """Its common word. By name: most damage but slowest wear, quickest wear, oldest data, no data."""
    word = unique_name()
    Turbine(http, f"{word} a ÄØ").push([0, 1000, 2000], [0, 60, 0])
    Turbine(http, f"{word} b 100%", target=3).push([10, 11, 12], [0, 50, 0])
    Turbine(http, f"{word} c", type="Yaw_Drive").push([0, 1, 2], [0, 20, 0])
    Turbine(http, f"{word} d")
    return word


def letters(page):
    return "".join(part["turbine"].split()[1] for part in page["components"])


@pytest.mark.parametrize(
    ("sort", "expected"),
    [("risk", "bcad"), ("damage", "abcd"), ("remaining_life", "bcad"), ("last_time", "dcba"), ("name", "abcd")],
)
def test_each_order_pages_forwards_and_backwards(http, fleet, sort, expected):
    def get(**options):
        return ok(http.get("/v1/fleet", params={"search": fleet, "sort": sort, **options}))

    assert (letters(get()), letters(get(reverse=True))) == (expected, expected[::-1])
    first = get(limit=3)
    last = get(limit=3, cursor=first["next_cursor"])
    assert (letters(first) + letters(last), first["previous_cursor"], last["next_cursor"]) == (expected, None, None)
    assert get(limit=3, cursor=last["previous_cursor"]) == first
    assert letters(get(limit=2, cursor=last["previous_cursor"])) == expected[1:3]


@pytest.mark.parametrize(("words", "expected"), [("äø", "a"), ("%", "b"), ("YAW drive", "c"), ("' OR 1=1 --", "")])
def test_a_search_is_for_plain_text_in_any_case(http, fleet, words, expected):
    page = ok(http.get("/v1/fleet", params={"search": f"{fleet} {words}"}))
    assert (letters(page), page["total"]) == (expected, len(expected))


def test_the_trend_is_of_the_part_in_service(http):
    turbine = Turbine(http)
    assert ok(http.get(f"{turbine.component}/trend"))["windows"]["time"] == []
    turbine.push(range(6), [0, 99, 0, 10, 30, 10])
    ok(http.post(f"{turbine.component}/events", json={"kind": "replacement", "time": "2024-01-01T00:30:00Z"}))
    trend = ok(http.get(f"{turbine.component}/trend"))
    assert trend["windows"]["highest"] == [10, 30, 10]
    assert trend["windows"]["measured_damage"] == pytest.approx([0, 0.5 * 20**4 / 1e10, 20**4 / 1e10])
    assert (trend["histogram"]["range_to"][-1], trend["histogram"]["count"][-1]) == (20, 1)
