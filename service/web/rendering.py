"""Rendering a template into a response."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Any
from urllib.parse import urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from service.formats.number_format import chance, figure, life, span
from service.formats.problems import Problem
from service.formats.url_paths import segment
from service.plots.chart import words
from service.reports.cells import money, percent, rate
from service.reports.farm_report import life_used
from service.web import wording
from service.web.type_forms import CLASSES

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {"Content-Security-Policy": _POLICY, "Referrer-Policy": "same-origin", "Cache-Control": "no-store"}


def _age(moment: datetime) -> str:
    seconds = (datetime.now(UTC) - moment).total_seconds()
    return f"{span(seconds)} ago" if seconds >= 0 else f"{span(-seconds)} ahead"


def _is_old(moment: datetime) -> bool:
    return datetime.now(UTC) - moment > timedelta(days=2)


def _query(options: Mapping[str, object]) -> str:
    return "?" + urlencode({name: value for name, value in options.items() if value})


def farm_path(farm: str) -> str:
    return f"/farms/{segment(farm)}"


def turbine_path(turbine: str) -> str:
    return f"/turbines/{segment(turbine)}"


def component_path(turbine: str, component: str) -> str:
    return f"{turbine_path(turbine)}/components/{segment(component)}"


def root_of(request: Request) -> str:
    """Gives the path prefix, which templates know as `root` and put before every link. `Location` gets it by itself."""
    return str(request.app.state.service.settings.root_path)


def service_url(request: Request) -> str:
    """Gives the URL of the service as the browser sees it, without a last slash."""
    return str(request.base_url).rstrip("/") + root_of(request)


@cache
def _templates(root: str) -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__ or ""),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    templates.filters |= {"figure": figure, "life": life, "span": span, "age": _age, "words": words, "query": _query}
    templates.filters |= {own.__name__: own for own in (segment, chance, life_used, money, percent, rate)}
    templates.filters |= {own.__name__: own for own in wording.FILTERS}
    templates.globals |= {own.__name__: own for own in (farm_path, turbine_path, component_path, service_url)}
    templates.globals |= {"root": root, "iec_classes": CLASSES}
    templates.tests["old"] = _is_old
    return templates


def page(request: Request, template: str, status: int = 200, **shown: Any) -> Response:
    text = (
        _templates(root_of(request))
        .get_template(f"{template}.html")
        .render(request=request, key=getattr(request.state, "key", None), **shown)
    )
    return html_response(text, status)


def html_response(text: str, status: int = 200) -> Response:
    return HTMLResponse(text.encode(errors="replace"), status, _HEADERS)


def sign_in_page(request: Request, onwards: str, *, refused: bool = False) -> Response:
    response = page(request, "sign_in", 401, onwards=onwards, refused=refused)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def problem_page(request: Request, problem: Problem) -> Response | None:
    """Renders a problem as a page, or gives None unless a browser asked for one."""
    if request.scope["path"].startswith("/v1/") or "text/html" not in request.headers.get("accept", ""):
        return None
    if problem.document.status == 401:
        asked = b"?".join(filter(None, (request.scope["raw_path"], request.scope["query_string"])))
        return sign_in_page(request, asked.decode("latin-1") if request.method == "GET" else "/")
    response = page(request, "problem", problem.document.status, problem=problem.document)
    response.headers.update(problem.headers or {})
    return response
