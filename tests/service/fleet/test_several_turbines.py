import pytest

from tests.support.client import Turbine, codes, ok, problem, stamp


def export(names, column="Wind_turbine_name", offset=0):
    rows = (
        f"{name};{stamp(10 * k + offset * n)};{(n + 1) * (k % 2)}\n" for k in range(6) for n, name in enumerate(names)
    )
    return f"{column};time;load\n" + "".join(rows)


@pytest.fixture
def pair(http):
    return Turbine(http), Turbine(http)


def test_one_export_feeds_each_of_its_turbines(http, pair):
    answer = ok(http.post("/v1/history", content=export([pair[0].name, pair[1].name.upper()])))
    assert (answer["accepted"], set(answer["turbines"])) == (12, {turbine.name for turbine in pair})
    assert [turbine.history()["channels"]["load"] for turbine in pair] == [[0, 1] * 3, [0, 2] * 3]


def test_an_unknown_turbine_refuses_all_unless_it_may_be_skipped(http, pair):
    content = export([pair[0].name, "stranger"])
    assert "'stranger'" in problem(http.post("/v1/history", content=content))["detail"]
    assert pair[0].reliability()["samples"] == 0
    answer = ok(http.post("/v1/history?unknown_turbines=skip", content=content))
    assert (answer["accepted"], codes(answer)) == (6, {"unknown_turbine"})


def test_a_fault_in_one_turbine_stores_nothing_for_the_others(http, pair):
    first, last = sorted(pair, key=lambda turbine: turbine.name)
    last.put(channel="absent")
    assert last.name in problem(http.post("/v1/history", content=export([first.name, last.name])))["detail"]
    assert first.reliability()["samples"] == 0


@pytest.mark.parametrize(
    ("column", "names", "offset"),
    [
        ("Turbine ID", ["1", "2"], 1),
        ("WTG", ["A", "B"], 1),
        ("Quelle", ["A", "B"], 0),
        ("Nr", ["7", "8"], 0),
        ("Quelle", None, 1),
    ],
)
def test_turbines_are_never_merged_unnoticed(pair, column, names, offset):
    """They are known by the column's name, by repeated times, or by the turbine's own name."""
    turbine, names = pair[0], names or [pair[1].name, pair[0].name]
    assert problem(turbine.send(export(names, column, offset)))["code"] == "several_turbines"
    assert ok(turbine.send(export(names, column, offset), turbine=names[1]))["accepted"] == 6
    assert turbine.history()["channels"]["load"] == [0, 2] * 3


@pytest.mark.parametrize("names", [["01WTG02", "01WTG03"], ["3.1", "3.2"]])
def test_names_that_look_like_dates_or_numbers(http, names):
    turbines = [Turbine(http, name) for name in names]
    assert problem(turbines[0].send(export(names, "Turbine", 1)))["code"] == "several_turbines"
    assert set(ok(http.post("/v1/history", content=export(names, "Turbine", 1)))["turbines"]) == set(names)


def test_a_file_of_one_other_turbine_is_stored_with_a_warning(pair):
    assert codes(ok(pair[0].send(export(["R80711"])))) == {"other_turbine"}
