"""Authentication and scopes: who is asking, and whether they may."""

from collections.abc import Callable
from typing import Any, TypeVar
from urllib.parse import urlsplit

from fastapi import Request
from starlette.concurrency import run_in_threadpool

from service.api.context import Service
from service.api.farm_limits import check_farms
from service.auth.keys import ANYONE, NOBODY, Key, Scope
from service.formats.problems import Problem
from service.settings import is_loopback

COOKIE = "windrel_session"
PROBES = ("/healthz", "/readyz")
SIGN_IN = "/sign-in"
EVERY_SCOPE: tuple[Scope, ...] = ("read", "compute", "push")
_FORWARDING_HEADERS = ("forwarded", "x-forwarded-", "x-real-ip", "via")

_Route = TypeVar("_Route", bound=Callable[..., Any])
_SCOPES: dict[Callable[..., Any], tuple[Scope, ...]] = {}


def allows(*scopes: Scope) -> Callable[[_Route], _Route]:
    """Opens a route to keys with any of these scopes. One that is not marked needs `admin`."""

    def mark(route: _Route) -> _Route:
        _SCOPES[route] = scopes
        return route

    return mark


def scopes_of(route: Callable[..., Any]) -> tuple[Scope, ...]:
    return _SCOPES.get(route, ("admin",))


def _host_name(authority: str) -> str:
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


def _refuse_other_sites(request: Request, service: Service) -> None:
    """Refuses requests from other sites, so that no page can reach the service through the operator's browser."""
    headers, allowed = request.headers, service.settings.allowed_hosts.lower().replace(",", " ").split()
    authority, origin, site = headers.get("host", "localhost"), headers.get("origin"), headers.get("sec-fetch-site")
    any_host = service.keyring.required and (not allowed or request.scope["path"] in PROBES)
    if not (any_host or is_loopback(host := _host_name(authority)) or host in allowed):
        raise Problem(403, "foreign_host", f"The host {host!r:.100} is not in WINDREL_ALLOWED_HOSTS.", parameter="Host")
    link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    foreign = origin is not None and origin.partition("://")[2] != authority
    if site != "same-origin" and (foreign or (site in ("cross-site", "same-site") and not link)):
        raise Problem(403, "cross_site", "Requests from other sites' pages are refused.", parameter="Origin")


def _refuse_forwarded(request: Request) -> None:
    """Refuses what came through a proxy, whose callers all seem to be on loopback, and so would all be admins."""
    sign = next((f"the header {name!r:.60}" for name in request.headers if name.startswith(_FORWARDING_HEADERS)), None)
    # A plain `proxy_pass` of nginx adds no header. Before nginx 1.29.7 its version of HTTP gives it away.
    if sign or request.scope["http_version"] == "1.0":
        detail = (
            f"This request seems to come through a proxy, as it has {sign or 'the version HTTP/1.0'}, and the service "
            "has no key, so any caller would be an admin. Make one with `windrel keys create NAME --scope admin`; or, "
            "if the proxy itself authenticates its callers, set WINDREL_PROXY_AUTHENTICATES=true."
        )
        raise Problem(403, "proxy_without_key", detail)


def unauthorised(detail: str) -> Problem:
    return Problem(401, "unauthorized", detail, parameter="Authorization", headers={"WWW-Authenticate": "Bearer"})


async def _caller(request: Request, service: Service) -> Key | None:
    if not service.keyring.required:
        return ANYONE
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return service.keyring.of_secret(secret.strip())
    if session := request.cookies.get(COOKIE):
        return await run_in_threadpool(service.keyring.of_session, session)
    return None


async def admit(request: Request) -> Key:
    """Authenticates a request, and returns its key. It runs before routing, so that nothing is open by oversight."""
    service: Service = request.app.state.service
    path = request.scope["path"]
    if path != "/healthz":
        await service.keyring.refresh()
    if not (service.keyring.required or service.settings.proxy_authenticates or path in PROBES):
        _refuse_forwarded(request)
    _refuse_other_sites(request, service)
    if path in PROBES:
        return NOBODY
    request.state.key = key = await _caller(request, service)
    service.rates.admit(key.id if key and key is not ANYONE else request.client and request.client.host)
    if key is None and path != SIGN_IN:
        if "authorization" in request.headers:
            raise unauthorised("This key is unknown or revoked. The header is 'Authorization: Bearer KEY'.")
        raise unauthorised("Send a key as 'Authorization: Bearer KEY'. `windrel keys create` makes one.")
    return key or NOBODY


def require(request: Request, *any_of: Scope) -> Key:
    key: Key = request.state.key
    if not key.allows(*any_of):
        raise Problem(403, "forbidden", f"This needs a key with the scope {' or '.join(map(repr, any_of))}.")
    return key


async def check_scope(request: Request) -> None:
    """Refuses a key that lacks the route's scope or reaches outside its farms, before the body is read."""
    if request.scope["path"] in (*PROBES, SIGN_IN):
        return
    scopes = scopes_of(request.scope["endpoint"])
    key, turbine = require(request, *scopes), request.path_params.get("turbine")
    if scopes == ("push",) and turbine and key.turbines is not None and turbine not in key.turbines:
        raise Problem(403, "forbidden", f"This key may not push to turbine {turbine!r:.100}.")
    await check_farms(request)
