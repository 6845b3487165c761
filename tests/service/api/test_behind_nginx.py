"""The service behind a real nginx: a plain `proxy_pass`, and the example that is shipped."""

import html
import re
import socket
import ssl

import httpx
import pytest

from benchmarks.processes import free_port
from tests.support.client import SN, Turbine, example, ok, problem, stamp
from tests.support.jobs import SMALL
from tests.support.processes import ROOT, Server, windrel
from tests.support.proxies import Nginx, certificate

PREFIX = "/windrel"


def plain_proxy(folder, server):
    """With the version of HTTP that is nginx's default before 1.29.7."""
    port, location = free_port(), f"location / {{ proxy_pass {server.url}; proxy_http_version 1.0; }}"
    return Nginx(folder, f"server {{ listen 127.0.0.1:{port}; {location} }}", port)


def test_without_a_key_a_proxy_lets_nobody_in(server, tmp_path):
    turbine = Turbine(server.http)
    with plain_proxy(tmp_path, server) as nginx:
        refusal = problem(server.http.delete(f"http://127.0.0.1:{nginx.port}{turbine.path}"), 403)
        assert refusal["code"] == "proxy_without_key"
        assert "keys create" in refusal["detail"]
        assert "WINDREL_PROXY_AUTHENTICATES" in refusal["detail"]
        ok(server.http.get(f"http://127.0.0.1:{nginx.port}/readyz"))
    for name in ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Forwarded-Proto", "X-Real-IP", "Via"):
        assert problem(server.http.delete(turbine.path, headers={name: "127.0.0.1"}), 403)["code"] == refusal["code"]
    ok(server.http.get(turbine.path))
    assert "whoever reaches this port is an admin" in server.log.read_text()


def test_a_proxy_that_authenticates_may_be_trusted_until_there_is_a_key(own_server, tmp_path):
    server = own_server(proxy_authenticates=True, keep_alive_s=1)
    with (
        plain_proxy(tmp_path, server) as nginx,
        socket.create_connection(("127.0.0.1", server.http.base_url.port), 60) as line,
    ):
        line.sendall(b"GET /healthz HTTP/1.1\r\nHost: localhost\r\n\r\n")
        url = f"http://127.0.0.1:{nginx.port}/v1/fleet"
        ok(server.http.get(url))
        made = server.run("keys", "create", "first", "--scope", "read")
        assert f"the first key in {server.folder}" in made.stderr
        problem(server.http.get(url), 401)
        ok(server.client(made.stdout.strip()).get(url))
        assert line.makefile("rb").read().endswith(b'"ok"}')  # closed when idle, long before the default's 75 s


def test_a_service_that_must_have_a_key_does_not_start_on_a_store_without_one(tmp_path):
    done = windrel("serve", "--port", free_port(), data_dir=tmp_path, require_key=True)
    assert (done.returncode, f"WINDREL_REQUIRE_KEY is set, and {tmp_path}" in done.stderr) == (1, True)


@pytest.mark.parametrize("prefix", ["windrel", "/a b", "/a//b", "/../a", "/v1", "/jobs/windrel"])
def test_a_prefix_that_cannot_work_is_refused(prefix, tmp_path):
    done = windrel("serve", "--port", free_port(), data_dir=tmp_path, root_path=prefix)
    assert (done.returncode, "error: WINDREL_ROOT_PATH" in done.stderr) == (1, True), done.stderr


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """deploy/nginx.conf, before a service that was started as its comment says."""
    folder, port, text = tmp_path_factory.mktemp("nginx"), free_port(), (ROOT / "deploy/nginx.conf").read_text()
    settings = {name.lower(): value for name, value in re.findall(r"WINDREL_(\w+)=(\S+)", text)}
    assert settings == {"require_key": "true", "root_path": PREFIX}
    server = Server(folder / "store", workers=1, **settings)
    server.made = server.run("keys", "create", "operator", "--scope", "admin")
    server.key, server.authority = server.made.stdout.strip(), certificate(folder)[0]
    here = {"127.0.0.1:8000": server.url[7:], "listen 443": f"listen 127.0.0.1:{port}", "/etc/ssl/windrel": str(folder)}
    with server, Nginx(folder, re.sub("|".join(here), lambda found: here[found[0]], text), port):
        server.origin, trust = f"https://127.0.0.1:{port}", ssl.create_default_context(cafile=server.authority)
        server.outside = lambda base="", **options: httpx.Client(
            base_url=server.origin + base, verify=trust, trust_env=False, timeout=90, **options
        )
        server.api = server.outside(PREFIX, headers={"authorization": f"Bearer {server.key}"})
        yield server


def test_a_key_in_a_new_store_says_that_it_locks_no_other(site):
    assert f"no store at {site.folder}/windrel.db, so a new, empty one" in site.made.stderr
    assert "is not locked by it" in site.made.stderr


def test_every_location_and_the_document_lead_under_the_prefix(site):
    problem(site.outside(PREFIX).get("/v1/fleet"), 401)
    for reply in (
        site.api.post("/v1/structural/simulation", json=SMALL),
        site.api.post("/v1/datasets", content="a\n1\n"),
    ):
        assert reply.headers["location"].startswith(f"{PREFIX}/v1/")
        assert ok(site.api.get(site.origin + reply.headers["location"]))["id"] == reply.json()["id"]
    assert ok(site.api.get("/openapi.json"))["servers"] == [{"url": PREFIX}]
    stripped = site.client(site.key).post("/v1/datasets", content="a\n1\n")  # as from a proxy that takes the prefix off
    assert stripped.headers["location"].startswith(f"{PREFIX}/v1/")


def test_the_health_routes_answer_head(site):
    for path in ("/healthz", "/readyz"):
        reply = site.outside(PREFIX).head(path)
        assert (reply.status_code, reply.content) == (200, b"")


def test_the_proxy_takes_every_body_that_the_service_does(site):
    """The service's own limit is 512 MiB. Its problem document shows that nginx let the request through."""
    trust = ssl.create_default_context(cafile=site.authority)
    head = f"POST {PREFIX}/v1/datasets HTTP/1.1\r\nHost: plant.example\r\nAuthorization: Bearer {site.key}\r\n"
    with trust.wrap_socket(
        socket.create_connection(("127.0.0.1", site.api.base_url.port), 60), server_hostname="127.0.0.1"
    ) as line:
        line.sendall(f"{head}Content-Length: {2**29 + 1}\r\n\r\na".encode())
        assert b"application/problem+json" in line.recv(1000)
    assert ok(site.api.post("/v1/datasets", content="load\n" + "1.234567\n" * 150_000))["rows"] == 150_000


def test_every_link_of_every_page_works_also_for_names_of_dots(site, tmp_path, monkeypatch):
    ok(site.api.put("/v1/turbine-types/t", json=example("turbine-type")))
    ok(site.api.put("/v1/farms/..%20", json={"turbine_type": "t"}))
    for name in (".", ".."):
        ok(site.api.put(f"/v1/turbines/{name}%20/components/{name}%20", json={"channel": "load", "life_model": SN}))
    assert ok(site.api.get("/v1/turbines"))["turbines"] == [".", ".."]
    (tmp_path / "a.csv").write_text(f"time,load\n{stamp(0)},1\n{stamp(1)},9\n")
    monkeypatch.setenv("SSL_CERT_FILE", str(site.authority))
    assert "2 accepted" in windrel("push", site.origin + PREFIX, "..", tmp_path / "a.csv", key=site.key).stdout
    job = ok(site.api.post("/v1/structural/simulation", json=SMALL))["id"]
    ok(site.api.get(f"/v1/jobs/{job}?wait=60"))

    browser = site.outside(headers={"accept": "text/html", "origin": site.origin})
    asked = browser.get(f"{PREFIX}/jobs?status=succeeded").text
    action, onwards = re.search(r'action="(.*?)".*?name="next" value="(.*?)"', asked, re.S).groups()
    signed = browser.post(action, data={"key": site.key, "next": onwards})
    assert signed.headers["location"] == f"{PREFIX}/jobs?status=succeeded"
    assert {f"Path={PREFIX}", "Secure"} <= set(signed.headers["set-cookie"].split("; "))
    seen, waiting = set(), {f"{PREFIX}/"}
    while waiting:
        seen.add(link := waiting.pop())
        reply = browser.get(link)
        assert reply.status_code == 200, link
        if reply.headers["content-type"].startswith("text/html"):
            found = re.findall(r'\b(?:href|src|action|data-from|data-document)="(/[^"#]*)', reply.text)
            assert all(path.startswith(f"{PREFIX}/") for path in found), link
            waiting |= {html.unescape(path) for path in found if not path.endswith(("/sign-out", "/cancel"))} - seen
    reached = {
        "/turbines/..%20/components/..%20",
        "/farms/..%20/report",
        "/static/windrel.css",
        f"/v1/jobs/{job}/result",
    }
    assert {PREFIX + path for path in reached} <= seen
    assert f"{site.origin}{PREFIX}/v1/structural/" in browser.get(f"{PREFIX}/try").text
    assert browser.post(f"{PREFIX}/sign-out").headers["location"] == f"{PREFIX}/"
    assert not browser.cookies
