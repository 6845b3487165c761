"""Checks on every request."""

import ipaddress
from urllib.parse import urlsplit

from fastapi import Request

from engine.base.errors import suggestion
from service.problems import Problem


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _host_name(authority: str) -> str:
    try:
        return urlsplit(f"//{authority}").hostname or ""
    except ValueError:
        return ""


async def refuse_other_sites(request: Request) -> None:
    """There are no keys, so a web page in the operator's browser must not be able to reach the service."""
    authority, origin = request.headers.get("host", "localhost"), request.headers.get("origin")
    allowed = request.app.state.service.settings.allowed_hosts.lower().replace(",", " ").split()
    if not (is_loopback(host := _host_name(authority)) or host in allowed):
        raise Problem(403, "foreign_host", f"The host {host!r:.100} is not in WINDREL_ALLOWED_HOSTS.", parameter="Host")
    if origin is not None and origin.partition("://")[2] != authority:
        raise Problem(403, "cross_site", "Requests from other sites' pages are refused.", parameter="Origin")


async def refuse_unknown_options(request: Request) -> None:
    """A misspelt option that was ignored would give a wrong answer without a word."""
    if not request.scope["query_string"]:
        return
    operation = request.app.openapi()["paths"][request.scope["route"].path_format][request.method.lower()]
    known = {option["name"]: option["schema"] for option in operation.get("parameters", []) if option["in"] == "query"}
    for name in request.query_params:
        if name not in known:
            raise Problem(
                422, "invalid_request", f"Unknown option {name!r:.100}. {suggestion(name, known)}", parameter=name
            )
        if known[name].get("type") != "array" and len(set(request.query_params.getlist(name))) > 1:
            raise Problem(422, "invalid_request", f"The option {name!r} is given twice.", parameter=name)
