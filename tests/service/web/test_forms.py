"""The pages' forms, sent as a browser sends them."""

import html
import re
from html.parser import HTMLParser

import pytest

from benchmarks.processes import until
from service.auth import keys
from service.storage.database import STORE
from tests.support import small_farm
from tests.support.client import ok
from tests.support.processes import Server

EVENTS = "/turbines/WT1/components/gearbox/events"
STOPPAGE = "/farms/Hill/stoppages/WT1@2024-01-10T00:00:00Z"
NEW_FARM = {"rated_power_kw": "2300", "iec_class": "IIA"}
TINY = b"Time,Wind speed (m/s),Power (kW)\n02/01/2024 00:00,7,700\n02/01/2024 00:10,8,900\n"


class Fields(HTMLParser):
    """What a page's fields would send as they stand."""

    def __init__(self, text):
        super().__init__()
        self.values, self.invalid, self.open = {}, [], None
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        own = dict(attrs)
        self.invalid += [own["name"]] if "aria-invalid" in own else []
        if tag == "input" and (own.get("type") not in ("radio", "checkbox") or "checked" in own):
            self.values[own["name"]] = own.get("value", "")
        elif tag in ("select", "textarea"):
            self.open = tag, own["name"]
        elif tag == "option" and self.open and ("selected" in own or self.open[1] not in self.values):
            self.values[self.open[1]] = own["value"]

    def handle_data(self, data):
        if self.open and self.open[0] == "textarea":
            self.values[self.open[1]] = data

    def handle_endtag(self, tag):
        self.open = None if tag in ("select", "textarea") else self.open


def words(reply):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", reply.text)).split())


def settled(http, reply):
    """The page at which a redirect ends, once no work goes on behind it."""
    assert reply.status_code == 303, words(reply)

    def at_rest():
        page = http.get(reply.headers["location"], follow_redirects=True)
        return "<progress" not in page.text and page

    return until(at_rest)


def submit(http, page, **changes):
    return http.post(page.url.path, data=Fields(page.text).values | changes)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("forms"), workers=1, max_inline_s=0.01) as server:
        ok(server.http.put("/v1/turbine-types/t", json=small_farm.TYPE))
        ok(server.http.put("/v1/farms/Hill", json={"turbine_type": "t", "in_service_since": "2015-01-01"}))
        ok(server.http.post("/v1/farms/Hill/history", content=small_farm.export()))
        ok(server.http.post("/v1/farms/Hill/status-log", content=small_farm.log()))
        wanted = {"admin": (["admin"], []), "read": (["read"], []), "elsewhere": (["admin"], [], ["Dale"])}
        wanted["pusher"] = (["read", "push"], ["WT1"])
        with server.store.write(STORE) as connection:
            server.keys = {name: server.client(keys.create(connection, name, *own)) for name, own in wanted.items()}
        until(lambda: server.http.get("/v1/farms").status_code == 401)
        yield server


@pytest.fixture
def http(served):
    return served.keys["admin"]


def test_a_refused_file_waits_with_the_choice_that_settles_it(http, served):
    sent = http.post("/setup", data=NEW_FARM | {"name": "Dale"}, files={"file": ("a.csv", TINY)})
    page, asked = settled(http, sent), {}
    for _ in range(2):
        (option,) = Fields(page.text).invalid
        asked[option] = {"date_order": "day_first", "turbine": "WT1"}[option]
        page = settled(http, submit(http, page, step="read", **asked))
    assert "1 turbine, from 2 Jan 2024 to 2 Jan 2024" in words(page)
    assert served.keys["elsewhere"].get(page.url.path).status_code == 404  # a file is its sender's alone

    page = settled(http, submit(http, page, step="store"))
    assert "has a turbine 'WT1' already" in words(page)
    assert ok(http.get("/v1/farms"))["farms"] + ok(http.get("/v1/turbine-types"))["turbine_types"] == ["Hill", "t"]
    page = settled(http, submit(http, page, step="store", turbine_prefix="D-"))
    assert (page.url.path, "Stored: 4 new values" in words(page)) == ("/farms/Dale", True)
    assert ok(http.get("/v1/farms/Dale"))["turbines"] == ["D-WT1"]
    assert [path.suffix for path in (served.folder / "uploads").glob("*/*")] == [".json"]


def test_a_farm_that_exists_is_not_set_up_again(http):
    reply = http.post("/setup", data=NEW_FARM | {"name": "Hill"}, files={"file": ("a.csv", TINY)})
    assert (reply.status_code, Fields(reply.text).invalid) == (422, ["name"])


def test_a_key_stores_only_for_its_own_turbines(served):
    pusher = served.keys["pusher"]
    sent = pusher.post("/farms/Hill/uploads", data={"kind": "log"}, files={"file": ("a.csv", small_farm.log("WT2"))})
    page = settled(pusher, submit(pusher, settled(pusher, sent), step="store"))
    assert "This key may not push to turbine 'WT2'" in words(page)
    assert submit(pusher, page, step="discard").headers["location"] == "/farms/Hill"
    assert pusher.get(page.url.path).status_code == 404


def test_forms_follow_scopes_and_farms_and_refuse_other_sites(http, served):
    posts = (EVENTS, STOPPAGE, "/turbine-types/t", "/setup", *(f"/farms/Hill/{own}" for own in ("settings", "uploads")))
    for path in (*posts, "/farms/Hill/forecast"):
        assert http.post(path, headers={"origin": "https://other.example"}).json()["code"] == "cross_site"
        assert [served.keys[name].post(path).status_code for name in ("read", "elsewhere")] == [403, 403], path
        assert re.findall(r"<button[^>]*>(\w+)", served.keys["read"].get(path).text) == ["Sign"], path


@pytest.mark.parametrize(
    ("typed", "stored"),
    [
        ({"what": "failure"}, {"kind": "failure"}),
        ({"what": "replacement", "note": "a\r\nb"}, {"kind": "replacement", "note": "a\nb"}),
        ({"pod": "40"}, {"pod": {"distribution": "lognormal", "mean": 0.4, "std": 0.12}}),
        (
            {"what": "measurement", "measured": "2", "indicator/new": "1", "indicator/at_failure": "30"},
            {"measured": 2, "error_cov": 0.2},
        ),
    ],
)
def test_each_event_is_recorded_as_typed_and_can_be_withdrawn(http, typed, stored):
    assert submit(http, http.get(EVENTS), time="2024-02-01T12:00", **typed).status_code == 303
    (event,) = ok(http.get(f"/v1{EVENTS}"))["events"]
    for name, value in stored.items():
        assert value.items() <= event[name].items() if isinstance(value, dict) else event[name] == value
    assert http.post(EVENTS, data={"withdraw": event["id"]}).status_code == 303
    assert ok(http.get(f"/v1{EVENTS}"))["events"] == []


@pytest.mark.parametrize(
    ("path", "field", "value"),
    [
        (EVENTS, "time", "2150-01-01T00:00"),
        (EVENTS, "damage", "30"),  # under a choice that is not marked
        (EVENTS, "pod", "1,5"),
        (STOPPAGE, "subassembly", "sail"),
        ("/turbine-types/t", "costs/gearbox/failure", "nan"),
        ("/turbine-types/t", "status_rules", "{oops"),
        ("/turbine-types/t", "units/power_kw", "K"),
        ("/turbine-types/t", "signals/ambient_c", "Power (kW)"),
        ("/farms/Hill/settings", "in_service_since", "2150-01-01"),
        ("/farms/Hill/forecast", "price_per_mwh", "-1"),
    ],
)
def test_a_bad_value_comes_back_marked_in_its_field(http, path, field, value):
    reply = submit(http, http.get(path), **{field: value})
    shown = Fields(reply.text)
    assert (reply.status_code, shown.invalid, shown.values[field]) == (422, [field], value)


def test_a_type_s_form_changes_only_what_was_edited(http):
    own = {"iec_class": {"mean_wind_m_s": 9.0, "reference_turbulence": 0.14}, "units": {"Other": "MW"}}
    own |= {"signals": {"ambient_c": None}, "status_rules": [{"words": ["eis"], "category": "force_majeure"}]}
    own["targets"] = {"tower": {"standard": "jcss", "consequence": "minor", "safety_cost": "large"}}
    before = ok(http.put("/v1/turbine-types/own", json=small_farm.TYPE | own))
    page = http.get("/turbine-types/own")
    assert submit(http, page).status_code == 303
    assert ok(http.get("/v1/turbine-types/own")) == before
    ok(http.delete("/v1/turbine-types/own"))


def test_costs_targets_and_a_farm_s_date_reach_the_components(http):
    edits = {"costs/gearbox/failure": "5e5", "costs/gearbox/replacement": "2e5", "targets/gearbox": "3"}
    settled(http, submit(http, http.get("/turbine-types/t"), **edits, **{"targets/tower": ""}))
    settled(http, submit(http, http.get("/farms/Hill/settings"), in_service_since="2014-01-01"))
    gearbox, tower = (ok(http.get(f"/v1/turbines/WT1/components/{name}")) for name in ("gearbox", "tower"))
    assert (gearbox["costs"]["failure"], gearbox["target"], tower.get("target")) == (5e5, 3, None)
    assert gearbox["in_service_since"] == "2014-01-01T00:00:00Z"
    assert "generator" not in ok(http.get("/v1/turbines/WT1"))["components"]  # it still has no signal


def test_a_forecast_is_started_once_and_shows_its_band_on_the_farm_s_page(http):
    page = http.get("/farms/Hill/forecast")
    submit(http, page)
    settled(http, submit(http, page))
    (job,) = ok(http.get("/v1/jobs", params={"kind": "farms/forecast"}))["jobs"]
    own = ok(http.get(f"/v1/jobs/{job['id']}/result"))["time_availability"]
    median, low, high = (f"{100 * own[name]:.1f}" for name in ("p50", "p10", "p90"))
    assert f"Available by time{median} % {low} to {high}" in words(http.get("/farms/Hill"))
