import re

import pytest

from service.commands.serve import check_store
from service.settings import Settings
from tests.support.client import Turbine, example, ok, problem, stamp
from tests.support.openapi_document import SPEC
from tests.support.processes import Server, windrel

PAGES = [
    "GET /",
    "GET /docs",
    "GET /openapi.json",
    "GET /jobs",
    "GET /try",
    "POST /try",
    "GET /static/windrel.css",
    "GET /x",
    "GET /farms/1/report",
]
ROUTES = [
    (method.upper(), re.sub(r"{\w+}", "1", path))
    for path, operations in SPEC["paths"].items()
    for method in operations
    if path not in ("/healthz", "/readyz")
]


def may(scope, method, path):
    """The table in docs/operating/authentication.md."""
    if path.startswith(("/v1/jobs", "/v1/datasets")):
        return scope == "compute" or (scope == "read" and method == "GET")
    if method == "GET" or path.endswith("/1/replacement"):
        return scope == "read"
    if method == "POST" and path.endswith(("/history", "/status-log")):
        return scope == "push"
    if path.endswith("/forecast"):
        return scope == "compute"
    return scope == "compute" and not path.startswith(("/v1/turbine", "/v1/farms"))


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("locked")) as server:
        for name in ("WT1", "WT2", "secret-site"):
            Turbine(server.http, name)
        server.keys = {scope: server.new_key(scope, scope) for scope in ("read", "compute", "push", "admin")}
        yield server


def test_without_a_key_only_the_health_checks_answer(locked):
    for method, path in [*ROUTES, *(page.split() for page in PAGES)]:
        for headers in (
            {},
            {"authorization": "Bearer wrk_" + "0" * 64},
            {"cookie": f"windrel_session={locked.keys['admin']}"},
        ):
            reply = locked.http.request(method, path, headers=headers)
            assert (problem(reply, 401)["code"], reply.headers["www-authenticate"]) == ("unauthorized", "Bearer")
    assert ok(locked.http.get("/healthz")) == ok(locked.http.get("/readyz"))


@pytest.mark.parametrize("scope", ["read", "compute", "push", "admin"])
def test_each_scope_opens_its_routes_and_no_others(locked, scope):
    http = locked.client(locked.keys[scope])
    opened = {route for route in ROUTES if http.request(*route).status_code != 403}
    assert opened == {route for route in ROUTES if scope == "admin" or may(scope, *route)}
    shown = {page for page in PAGES[:6] if http.request(*page.split()).status_code != 403}
    assert ("GET /" in shown, "POST /try" in shown) == (scope in ("read", "admin"), scope in ("compute", "admin"))


def test_a_key_for_named_turbines_pushes_to_no_other_and_learns_of_none(locked, tmp_path):
    key = locked.new_key("scada", "push,read", "--turbine", "WT1")
    http, admin = locked.client(key), locked.client(locked.keys["admin"])
    file = f"time,turbine,load\n{stamp(0)},wt1,1\n{stamp(0)},WT2,2\n{stamp(0)},secret-sit,2\n"
    problem(http.post("/v1/turbines/WT2/history", content=f"time,load\n{stamp(0)},1\n"), 403)
    problem(http.post("/turbines/WT2/components/c", files={"file": file}), 403)
    assert "secret-site" not in problem(http.post("/v1/history", content=file), 403)["detail"]
    assert ok(admin.get("/v1/turbines/WT1"))["channels"] == {}
    assert list(ok(http.post("/v1/history?unknown_turbines=skip", content=file))["turbines"]) == ["WT1"]
    assert ok(admin.get("/v1/turbines/WT2"))["channels"] == {}
    (tmp_path / "a.csv").write_text(f"time,load\n{stamp(1)},1\n")
    assert "WINDREL_KEY" in windrel("push", locked.url, "WT1", tmp_path / "a.csv").stderr
    assert "1 accepted" in windrel("push", locked.url, "WT1", tmp_path / "a.csv", key=key).stdout


def test_revoking_ends_a_key_and_its_sessions_and_the_last_one_leaves_the_service_locked(own_server):
    server = own_server()
    key, browser = server.new_key("only", "admin"), server.client()
    signed = browser.post("/sign-in", data={"key": key, "next": "//other.example/"})
    assert (signed.status_code, signed.headers["location"]) == (303, "/")
    ok(browser.get("/v1/fleet"))
    for foreign in ({"origin": "https://other.example"}, {"sec-fetch-site": "same-site"}):
        problem(browser.post("/v1/structural/form", json=example("form-correlated"), headers=foreign), 403)
    assert "nobody" in server.run("keys", "revoke", "only").stdout
    for client in (server.client(key), browser, server.http):
        problem(client.get("/v1/fleet"), 401)
    assert re.search(r"only +admin +\d{4}-\S+ +\d{4}-\S+ +all", server.run("keys", "list").stdout)
    assert "loopback only" in server.run("serve", "--host", "plant.example").stderr
    ok(server.client(server.new_key("only", "read")).get("/v1/fleet"))


def test_with_a_key_any_address_and_host_may_be_used(locked):
    check_store(Settings(data_dir=locked.folder, host="plant.example"))
    ok(locked.client(locked.keys["read"]).get("/v1/fleet", headers={"host": "plant.example"}))


def test_a_key_is_in_no_store_log_or_error(locked):
    key = locked.keys["read"]
    replies = [locked.http.get(f"/v1/jobs/{key}?key={key}"), locked.client(key + "0").get("/v1/fleet")]
    ok(locked.client(key).get("/v1/turbines", headers={"x-request-id": "last"}))
    ok(locked.http.get("/healthz"))
    assert [line["key"] for line in locked.logged() if line.get("request_id") == "last"] == ["read"]
    texts = [path.read_bytes() for path in (locked.log, *locked.folder.iterdir())] + [
        reply.content for reply in replies
    ]
    assert not any(key[4:].encode() in text for text in texts)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["create", "a"], "--scope"),
        (["create", "a", "--scope", "reed"], "Did you mean 'read'"),
        (["create", "a", "--scope", "admin,push", "--turbine", "WT1"], "without 'admin'"),
        (["create", "read", "--scope", "read"], "already"),
        (["revoke", "raed"], "Did you mean 'read'"),
    ],
)
def test_mistakes_with_keys_are_explained(locked, arguments, said):
    done = locked.run("keys", *arguments)
    assert (done.returncode, done.stdout, said in done.stderr) == (1, "", True), done.stderr
