"""Signing in, by which a browser trades a key for a session."""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import RedirectResponse

from service.api.authentication import COOKIE, EVERY_SCOPE, SIGN_IN, allows
from service.api.body_limits import small_body
from service.api.context import Running
from service.api.farm_limits import open_to_farm_keys
from service.auth import keys
from service.web.forms import fields_of
from service.web.rendering import root_of, sign_in_page

router = APIRouter()
_OWN_PAGE = re.compile(r"/(?!/|sign-)[!-\[\]-~]*")


@router.post(SIGN_IN)
def sign_in(request: Request, service: Running, raw: Annotated[bytes, Depends(small_body)]) -> Response:
    form = fields_of(raw)
    onwards = form["next"] if _OWN_PAGE.fullmatch(form.get("next", "")) else "/"
    if (key := service.keyring.of_secret(form.get("key", "").strip())) is None:
        return sign_in_page(request, onwards, refused=True)
    with service.database.write() as connection:
        session = keys.open_session(connection, key)
    response = RedirectResponse(onwards, 303)
    over_tls = request.headers.get("origin", request.url.scheme).startswith("https")  # also behind a proxy
    response.set_cookie(
        COOKIE, session, keys.SESSION_S, path=root_of(request) or "/", httponly=True, samesite="lax", secure=over_tls
    )
    return response


@router.get(SIGN_IN)
def sign_in_form(request: Request) -> Response:
    return RedirectResponse("/", 303) if request.state.key else sign_in_page(request, "/")


@router.post("/sign-out")
@allows(*EVERY_SCOPE)
@open_to_farm_keys
def sign_out(request: Request, service: Running) -> Response:
    with service.database.write() as connection:
        keys.close_session(connection, request.cookies.get(COOKIE, ""))
    response = RedirectResponse("/", 303)
    response.delete_cookie(COOKIE, root_of(request) or "/")
    return response
