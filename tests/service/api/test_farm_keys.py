"""Keys that are limited to farms. All that belongs to another farm has `secret` in its name."""

import json
import re

import pytest

from service.api.farm_limits import is_open_to_farm_keys
from service.auth import keys
from service.server import application
from service.storage.database import STORE
from tests.support.client import SN, example, finished, ok, problem, stamp
from tests.support.jobs import ENDLESS, SIMULATION, SMALL
from tests.support.processes import Server

ROUTES = [
    (method, route.path, route.endpoint)
    for router in (*application._API, *application._PAGES)
    for route in router.routes
    for method in route.methods
    if route.path not in ("/healthz", "/readyz", "/sign-in")
]
# A route without a farm or a turbine in its path is added here only with a test of what it shows.
SHOWN_IN_PART = re.compile(
    r"(/v1)?/(jobs|datasets)(/.*)?|/v1/(farms|turbines|fleet|history)|/(try|docs|sign-out|static/.*)?"
)
ANALYSES = {f"/v1/{path}" for path in application.analyses.CATALOGUE}
BEYOND_THE_FARM = {("PUT", "/v1/farms/{farm}"), ("DELETE", "/v1/farms/{farm}"), ("PUT", "/v1/turbines/{turbine}")}
CSV = f"time,load\n{stamp(0)},1\n{stamp(1)},5\n"
RAINFLOW = "/v1/fatigue/rainflow"


def add_turbine(http, name, farm, kind):
    ok(http.put(f"/v1/turbines/{name}", json={"farm": farm}))
    ok(http.put(f"/v1/turbines/{name}/components/c", json={"channel": "load", "life_model": SN, "type": kind}))


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def site(request, tmp_path_factory, new_store):
    with Server(tmp_path_factory.mktemp("farms"), workers=1, **new_store(request.param)) as server:
        http = server.http
        ok(http.put("/v1/turbine-types/t", json=example("turbine-type")))
        for farm in ("north", "secret-south"):
            ok(http.put(f"/v1/farms/{farm}", json={"turbine_type": "t"}))
        add_turbine(http, "N1", "north", "bolt")
        add_turbine(http, "secret-1", "secret-south", "secret-bolt")
        add_turbine(http, "secret-loose", None, "secret-bolt")
        server.keyless_job = ok(http.post(SIMULATION, json=SMALL, headers={"idempotency-key": "early"}))["id"]
        with server.store.write(STORE) as connection:  # the command below waits until the service knows these too
            server.admin = server.client(keys.create(connection, "all", ["admin"], []))
            server.north = server.client(keys.create(connection, "north", ["admin"], [], ["north"]))
        server.south = server.client(server.new_key("south", "admin", "--farm", "secret-south", "--farm", "east"))
        yield server


def filled(path, **names):
    return re.sub(r"{(\w+)}", lambda found: names.get(found[1], "c" if found[1] == "component" else "1"), path)


def test_every_route_and_page_is_closed_outside_the_key_s_farms(site):
    for method, path, _ in ROUTES:
        if "{farm}" in path or "{turbine}" in path:
            details = set()
            for farm, turbine in (("secret-south", "secret-1"), ("absent", "absent"), ("NORTH", "secret-loose")):
                refusal = problem(site.north.request(method, filled(path, farm=farm, turbine=turbine)), 403)
                details.add(re.sub(r"'.*'", "", refusal["detail"]))
            assert len(details) == 1, path  # so it does not tell which exist
        elif not (path in ANALYSES or SHOWN_IN_PART.fullmatch(path)):
            problem(site.north.request(method, filled(path, type="t")), 403)
    assert ok(site.admin.get("/v1/turbines"))["turbines"] == ["N1", "secret-1", "secret-loose"]


def test_every_route_and_page_that_is_open_shows_nothing_of_other_farms(site):
    add_turbine(site.admin, "N2", "north", "bolt")
    for method, path, endpoint in sorted(ROUTES, key=lambda route: (route[0] == "DELETE", -len(route[1]))):
        own = "{farm}" in path or "{turbine}" in path
        is_open = bool(
            (own and (method, path) not in BEYOND_THE_FARM) or path in ANALYSES or SHOWN_IN_PART.fullmatch(path)
        )
        reply = site.north.request(method, filled(path, farm="north", turbine="N2"))
        assert (reply.status_code != 403, is_open_to_farm_keys(endpoint, path)) == (is_open, is_open), (method, path)
        assert reply.status_code < 500
        assert "secret" not in reply.text, (method, path)
    problem(site.admin.get("/v1/turbines/N2"), 404)


def test_lists_hold_the_key_s_own_farms_and_no_hint_names_another(site):
    assert ok(site.north.get("/v1/farms"))["farms"] == ["north"]
    assert ok(site.north.get("/v1/turbines"))["turbines"] == ["N1"]
    fleet, whole = ok(site.north.get("/v1/fleet")), ok(site.admin.get("/v1/fleet?farm=north"))
    assert (fleet, {part["turbine"] for part in fleet["components"]}) == (whole, {"N1"})
    assert "secret" not in site.north.get("/v1/fleet", headers={"accept": "text/csv"}).text
    assert ok(site.north.get("/v1/fleet?search=secret"))["total"] == 0
    for query in (
        "/v1/fleet?farm=secret-south",
        "/v1/fleet?turbine=secret-1",
        "/v1/turbines?farm=secret-south",
        "/?turbine=x",
    ):
        problem(site.north.get(query), 403)
    assert "secret-bolt" not in problem(site.north.get("/v1/fleet?type=secret-bol"), 404)["detail"]
    assert "north" not in problem(site.south.get("/v1/farms/east"), 404)["detail"]


def test_pushes_reach_only_the_key_s_farms(site):
    def export(*turbines):
        rows = (f"{stamp(step)},{name},{step},8,900\n" for name in turbines for step in (0, 1))
        return "time,turbine,load,Wind speed (m/s),Power (kW)\n" + "".join(rows)

    problem(site.north.post("/v1/history", content=export("N1", "secret-1")), 403)
    assert list(
        ok(site.north.post("/v1/history?unknown_turbines=skip", content=export("N1", "secret-1")))["turbines"]
    ) == ["N1"]
    assert (
        "secret"
        not in problem(site.north.post("/v1/farms/north/history", content=export("N1", "secret-1")), 409)["detail"]
    )
    assert ok(site.admin.get("/v1/turbines/secret-1"))["channels"] == {}
    ok(site.north.post("/v1/farms/north/history", content=export("N3", "N1")))
    assert ok(site.north.get("/v1/turbines/N3"))["farm"] == "north"
    ok(site.admin.put("/v1/turbines/N3", json={"farm": None}))
    problem(site.north.get("/v1/turbines/N3"), 403)
    ok(site.admin.delete("/v1/turbines/N3"))


def test_the_jobs_and_datasets_of_others_do_not_exist_for_it(site):
    dataset = ok(site.south.post("/v1/datasets", content=CSV))["id"]
    columns = {name: {"dataset": dataset, "column": name} for name in ("time", "load")}
    own = site.south.post(RAINFLOW, json={"values": columns["load"]}, headers={"prefer": "respond-async"})
    assert finished(site.south, own)["result"]["cycles"]["range"] == [4]
    running = ok(site.south.post(SIMULATION, json=ENDLESS))["id"]
    for method, path, _ in ROUTES:
        if "{id}" in path:
            for uid in [dataset] if "datasets" in path else [running, own.json()["id"], site.keyless_job]:
                problem(site.north.request(method, filled(path, id=uid, table="cycles")), 404)
    assert ok(site.north.get("/v1/datasets"))["datasets"] == []
    assert all(running not in site.north.get(path).text for path in ("/v1/jobs", "/jobs"))
    history = {"time": columns["time"], "channels": {"load": columns["load"]}}
    for path, body in ((RAINFLOW, {"values": columns["load"]}), ("/v1/turbines/N1/history", history)):
        assert "no dataset" in problem(site.north.post(path, json=body))["detail"]
    assert (
        "no dataset"
        in site.north.post("/try?example=rainflow-astm", data={"body": json.dumps({"values": columns["load"]})}).text
    )
    assert [job["id"] for job in ok(site.south.get("/v1/jobs"))["jobs"]] == [running, own.json()["id"]]
    assert ok(site.admin.post(f"/v1/jobs/{running}/cancel"))["status"] == "cancelled"
    ok(site.admin.delete(f"/v1/datasets/{dataset}"))


def test_an_idempotency_key_belongs_to_one_key(site):
    def submitted(http, text, seed=0):
        return http.post(SIMULATION, json=SMALL | ({"seed": seed} if seed else {}), headers={"idempotency-key": text})

    first = [ok(submitted(http, "same"))["id"] for http in (site.admin, site.north)] + [
        ok(submitted(site.south, "same", 1))["id"]
    ]
    assert (len(set(first)), ok(submitted(site.north, "same"))["id"]) == (3, first[1])
    assert first[1] in problem(submitted(site.north, "same", 1))["detail"]
    assert ok(submitted(site.admin, "early"))["id"] == site.keyless_job != ok(submitted(site.north, "early"))["id"]


def test_a_browser_s_session_has_the_limits_of_its_key(site):
    browser = site.client()
    browser.post("/sign-in", data={"key": site.north.headers["authorization"].split()[1]})
    assert ("N1" in (text := browser.get("/").text), "secret" in text) == (True, False)
    problem(browser.get("/farms/secret-south/report"), 403)
    assert re.search(r"south +admin .* all +east, secret-south", site.run("keys", "list").stdout)
