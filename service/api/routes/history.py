"""Routes for measured history."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import IO, Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from engine.base.arrays import END_US, FIRST_US, Moment, to_microseconds
from engine.base.model import Model
from service.api import body_size, openapi
from service.api.authentication import allows
from service.api.body_limits import Upload
from service.api.context import Running
from service.api.farm_limits import open_to_farm_keys
from service.api.responses import csv_response, json_response, wants_csv
from service.api.routes.paths import TURBINE, TurbineName
from service.api.routes.push_answers import PREFER, push_response, wants_minimal
from service.auth import caller
from service.fleet import aligned_history, ingest, turbine_registry, uploads
from service.fleet.uploads import FleetHistory, FleetPushOptions, FleetPushResult, History, PushOptions
from service.formats import csv_export
from service.formats.problems import Problem
from service.storage.database import turbine_lock

router = APIRouter(tags=["history"])
SHORT_BYTES = 4096


class Span(Model):
    """The query options that choose a part of a turbine's history."""

    channel: Annotated[str, Field(max_length=200)] | None = None
    """The name of one channel; all stored channels by default."""
    start: Moment | None = None
    """The first time that is included, in ISO 8601; UTC unless it has an offset."""
    end: Moment | None = None
    """The first time that is not included, in ISO 8601; UTC unless it has an offset."""

    def bounds(self) -> tuple[int, int]:
        return to_microseconds(self.start) if self.start else FIRST_US, to_microseconds(
            self.end
        ) if self.end else END_US


class Erased(Model):
    """The outcome of erasing history."""

    erased: int
    """The number of samples that were removed, over all channels."""


def is_short_json(body: IO[bytes]) -> bool:
    """Tells whether reading a body takes less than handing it to a thread would."""
    head = body.read(SHORT_BYTES)
    body.seek(0)
    return len(head) < SHORT_BYTES and head.startswith(b"{") and not body_size.may_grow(head)


@router.post(
    TURBINE + "/history",
    response_model=ingest.PushResult | ingest.PushCounts,
    openapi_extra=openapi.takes(History, "history", file=True) | PREFER,
)
@allows("push")
async def push_history(
    request: Request, service: Running, turbine: TurbineName, options: Annotated[PushOptions, Query()], body: Upload
) -> Response:
    """Stores measured samples of one turbine, and updates the damage and reliability of its components.

    The body is a file as SCADA exports it, or JSON. The answer comes once the data is on disk, and a refused push
    stores nothing. Pushing the same samples twice is harmless.
    """
    read = partial(
        uploads.read_for_turbine,
        service.database,
        service.settings,
        turbine,
        body,
        options,
        minimal=wants_minimal(request),
    )
    share = read() if is_short_json(body) else await run_in_threadpool(read)
    return push_response(uploads.turbine_result(share, await service.group_commit.store(share)))


@router.post(
    "/v1/history",
    response_model=FleetPushResult | ingest.PushCounts,
    openapi_extra=openapi.takes(FleetHistory, "fleet-history", file=True) | PREFER,
)
@allows("push")
@open_to_farm_keys
def push_fleet_history(
    request: Request, service: Running, options: Annotated[FleetPushOptions, Query()], body: Upload
) -> Response:
    """Stores the samples of several turbines, and updates their components.

    The body is an export that names the turbines in a column, or JSON. All of it is stored, or none.
    """
    with service.database.read() as connection:
        only = caller.pushable_turbines(connection)
    minimal = wants_minimal(request)
    return push_response(
        uploads.push_to_fleet(service.database, service.settings, body, options, only, minimal=minimal)
    )


@router.get(TURBINE + "/history", response_model=History, responses={200: openapi.other_media_types(csv=True)})
@allows("read")
def get_history(request: Request, service: Running, turbine: TurbineName, span: Annotated[Span, Query()]) -> Response:
    """Gives the turbine's stored samples as JSON or CSV, in a form that can be pushed again."""
    with service.database.read() as connection:
        owner, channels = (
            turbine_registry.turbine_id(connection, turbine),
            turbine_registry.stored_channels(connection, turbine, span.channel),
        )

    def rows() -> Iterator[Sequence[object]]:
        for times, columns in aligned_history.streamed(service.database, owner, channels, *span.bounds()):
            yield from csv_export.rows_of([times.astype("M8[us]"), *columns])

    if wants_csv(request):
        return csv_response(csv_export.to_csv(["time", *channels], rows()))
    with service.database.read() as connection:
        times, columns = aligned_history.whole(connection, owner, channels, *span.bounds())
    history = History.model_construct(time=times, channels=dict(zip(channels, columns, strict=True)))
    return json_response(history.model_dump_json(exclude_none=True).encode())


@router.delete(TURBINE + "/history", response_model=Erased)
def erase_history(service: Running, turbine: TurbineName, span: Annotated[Span, Query()]) -> Response:
    """Removes samples that were pushed in error, and recomputes the components that used them.

    `start` and `end` are both needed.
    """
    if span.start is None or span.end is None or span.start >= span.end:
        raise Problem(422, "invalid_request", "Give the 'start' and the later 'end' of what to erase.", parameter="end")
    with service.database.write(turbine_lock(turbine)) as connection:
        return json_response(Erased(erased=ingest.erase(connection, turbine, span.channel, *span.bounds())))
