"""Styles and scripts, and the API's reference page. All come from this machine."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from service.api.authentication import EVERY_SCOPE, allows
from service.api.farm_limits import open_to_farm_keys
from service.formats.problems import not_found
from service.web.rendering import page

router = APIRouter()

_SWAGGER = Path(getattr(find_spec("fastapi_swagger"), "origin", "")).with_name("resources")
_FILES = {path.name: path for path in (*Path(__file__).with_name("static").iterdir(), *_SWAGGER.glob("swagger-ui*"))}


@router.get("/static/{name}")
@allows(*EVERY_SCOPE)
@open_to_farm_keys
async def asset(name: str) -> Response:
    if name not in _FILES:
        raise not_found("file", name)
    return FileResponse(_FILES[name], headers={"Cache-Control": "private, max-age=600"})


@router.get("/docs")
@allows(*EVERY_SCOPE)
@open_to_farm_keys
def reference(request: Request) -> Response:
    return page(request, "reference")
